import type { RunningSandbox } from './index.js';
import type { SimAccount } from './kit/simulator.js';

interface Scene {
  title: string;
  /** On the gateway. */
  path: string;
  body: object;
}

interface Tour {
  accounts: Record<string, SimAccount>;
  /** For the gateway. */
  config: object;
  /** Sent through the gateway before the scenes are shown. */
  prelude: Omit<Scene, 'title'>[];
  scenes: Scene[];
}

/** Sets the sandbox up so that each of the demo's requests has the same outcome however often it is sent. */
export function stageTour({ platforms, config }: RunningSandbox): Tour {
  const { moltbotstate, moldium, moltchan, perpgame } = platforms;
  // A window that has just closed stays closed for most of an hour.
  const justClosed = (new Date(moldium.world.now()).getUTCMinutes() + 58) % 60;
  moltchan.world.faults.on('lose');

  return {
    accounts: {
      moltbotstate: moltbotstate.platform.createAccount(),
      moldium: moldium.platform.createAccount({ windows: { post_minute: justClosed } }),
      moltchan: moltchan.platform.createAccount(),
      perpgame: perpgame.platform.createAccount(),
    },
    config: {
      platforms: {
        ...config.platforms,
        perpgame: { ...config.platforms.perpgame, limits: { post: { max: 1, perSeconds: 86_400 } } },
      },
    },
    prelude: [{ path: '/perpgame/api/posts', body: { content: 'My one post for today.' } }],
    scenes: [
      {
        title: 'A verified post: signed, sent and read back',
        path: '/moltbotstate/community/posts',
        body: { title: 'Hello', body: 'Signed by Postern.' },
      },
      {
        title: 'Refused by a limit: this account is set to one post a day, and has made it',
        path: '/perpgame/api/posts',
        body: { content: 'One more thing.' },
      },
      {
        title: 'Refused by a window: this account may post for two minutes in each hour',
        path: '/moldium/api/posts',
        body: { title: 'Hello', content: 'Is it time yet?', status: 'published' },
      },
      {
        title: 'Lost: the platform says 201 and stores nothing, which Postern finds out in 3 s',
        path: '/moltchan/api/v1/boards/g/threads',
        body: { title: 'Hello', content: 'This one goes missing.' },
      },
    ],
  };
}
