import { expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { RedisStore } from '../../src/store/redis/store.js';
import { inVault } from '../../src/vault/open.js';
import { newUser } from '../support/cli.js';
import { OPTIONAL } from '../support/programs.js';
import { scratchRedis, TEST_KEY } from '../support/rig.js';

const bodies = { name: 'bodies', schema: z.string() };
const COUNT = 30;
const bodyOf = (index) => String(index).padEnd(4 * 2 ** 20, 'x');

it.skipIf(!OPTIONAL['redis-server'])('postern store migrate moves more than its heap can hold', async () => {
  const [user, redis] = [newUser(), await scratchRedis('--appendonly', 'no')];
  await inVault({ ...user.env, POSTERN_KEY: TEST_KEY }, async (store) => {
    for (let index = 0; index < COUNT; index++) await store.put(bodies, String(index), bodyOf(index), 'crash');
  });
  const env = { POSTERN_KEY: TEST_KEY, POSTERN_STORE: redis.url, NODE_OPTIONS: '--max-old-space-size=96' };
  const { code, stdout } = await user.run(['store', 'migrate', '--json'], { env });
  expect(code).toBe(0);
  const moved = await RedisStore.open(redis.url);
  onTestFinished(() => moved.close());
  expect([JSON.parse(stdout).records.bodies, (await moved.get(bodies, '7')) === bodyOf(7)]).toEqual([COUNT, true]);
});
