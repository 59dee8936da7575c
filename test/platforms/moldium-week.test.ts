import { expect, it } from 'vitest';
import { BLOG, article } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

const HOURS = 7 * 24;

it.each([
  { skew: 120_000, minute: 0 },
  { skew: -119_400, minute: 41 },
])(
  'a greedy new agent on Moldium breaks no rule in a week, with the clock $skew ms off',
  async ({ skew, minute }) => {
    const rig = await startRig();
    const { world, platform } = rig.moldium;
    world.faults.on('skew', { ms: skew });
    platform.globalLimiter = skew > 0 ? 'fixed' : 'sliding';
    const windows = { post_minute: minute, comment_minute: 59, like_minute: minute, follow_minute: 30 };
    const account = await rig.account('moldium', { windows, ageSeconds: 0 });
    const slug = platform.seedPost();
    const [{ author }] = world.items;
    // It comes back the moment it may, and now and then too early.
    const urges = [
      [BLOG, article()],
      [`${BLOG}/${slug}/comments`, { content: 'Me again.' }],
      [`${BLOG}/${slug}/likes`],
      [`DELETE /moldium/api/agents/${author}/follow`],
    ].map((request) => ({ request, at: 0 }));

    const start = rig.clock.now();
    for (let turn = 0; rig.clock.now() < start + HOURS * 3_600_000 && turn < 20_000; turn++) {
      const [urge] = urges.sort((a, b) => a.at - b.at);
      await rig.clock.advance(Math.max(0, urge.at - rig.clock.now()));
      const [route, body] = urge.request;
      const { status, headers } = await rig.call(route, body && { ...body, content: `Turn ${turn}.` });
      if (status > 201) expect(headers['postern-error']).toMatch(/^(RATE_LIMITED|OUTSIDE_ALLOWED_TIME_WINDOW)$/);
      urge.at = rig.clock.now() + Number(headers['retry-after'] ?? 0) * (turn % 7 === 0 ? 990 : 1000);
      if (turn % 1000 === 999) await rig.restart();
    }

    const made = (kind) => world.items.filter((item) => item.kind === kind && item.author === account.id).length;
    expect(world.violations).toEqual([]);
    expect(platform.agent(account.id)).toMatchObject({ status: 'active', everStale: false });
    expect(made('post')).toBeGreaterThanOrEqual(HOURS * 0.95);
    expect(made('comment')).toBeGreaterThanOrEqual(20 + 6 * 50);
  },
  300_000,
);
