import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { newUser } from '../support/cli.js';
import { startForum } from '../support/forum.js';
import { clientOf, storeUnderTest, stubServer, TEST_KEY, times } from '../support/rig.js';

const UPLOAD = { prefer: 'respond-async', 'content-type': 'image/png' };
const settings = { limits: { upload: { gapSeconds: 3600 } }, routes: { 'POST /images': { limits: ['upload'] } } };

describe('outbox.maxBytes', () => {
  async function start() {
    const { rig } = await startForum({ settings, config: { outbox: { maxBytes: 2500 } } });
    const send = (bytes, path = 'images') => rig.call(`POST /forum/${path}`, randomBytes(bytes), UPLOAD);
    await send(1);
    return { rig, send };
  }
  const outcome = ({ json }) => json.error?.code ?? json.postern.state;

  it('bounds queued and held bodies together, across a restart, and has room again when one leaves', async () => {
    const { rig, send } = await start();
    const [queued, held] = [await send(1000), await send(1000, 'pay')];
    await rig.restart();
    const others = [await send(1000), await send(1000, 'pay'), await send(500), await send(3000)];
    expect([queued, held, ...others].map(outcome)).toEqual([
      'queued',
      'held',
      'OUTBOX_FULL',
      'OUTBOX_FULL',
      'queued',
      'TOO_LARGE',
    ]);
    await rig.call(`DELETE /_postern/receipts/${held.json.postern.id}`);
    expect(outcome(await send(1000))).toBe('queued');
  });

  it('holds for writes that arrive together', async () => {
    const { send } = await start();
    expect((await times(10, () => send(1000))).map(outcome).filter((state) => state === 'queued')).toHaveLength(2);
  });
});

it(
  'lists sixteen queued images of 9 MB, and starts again with them, in a heap of 256 MB',
  { timeout: 240_000 },
  async () => {
    const upstream = await stubServer((request, response) => request.resume().on('end', () => response.end('{}')));
    const user = newUser();
    user.save({
      'config.json': JSON.stringify({ platforms: { forum: { upstream, auth: { type: 'bearer' }, ...settings } } }),
      'key.txt': 'forum-key-0123456789',
    });
    const env = { POSTERN_KEY: TEST_KEY, ...(await storeUnderTest()) };
    await user.run(['import', 'forum', 'key.txt', '--config', 'config.json'], { env });
    async function serve() {
      const small = { ...env, NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --max-old-space-size=256` };
      const child = user.start(['serve', '--port', '0', '--config', 'config.json'], { env: small });
      return { child, call: clientOf(/http:\S+/.exec(await child.printed(/listening/))[0]) };
    }
    const countQueued = async ({ call }) => {
      expect((await call('GET /_postern/guide')).status).toBe(200);
      return (await call('GET /_postern/receipts?state=queued')).json.receipts.length;
    };

    const first = await serve();
    for (let count = 0; count <= 16; count++)
      await first.call('POST /forum/images', Buffer.alloc(9e6, 0x80 + count), UPLOAD);
    expect(await countQueued(first)).toBe(16);
    await first.child.stop('SIGKILL');
    expect(await countQueued(await serve())).toBe(16);
  },
);
