import supertest from 'supertest';
import { onTestFinished, vi } from 'vitest';
import { startSandbox } from '../../sandbox/index.js';
import { importAccount } from '../../src/accounts/import.js';
import { PLATFORMS } from '../../src/platforms/index.js';
import { newUser } from './cli.js';
import { clientOf, scratchRedis, TEST_KEY, times } from './rig.js';

/** Real gateway processes on one Redis, each with a data folder of its own, in front of the sandbox and in real time. */
export async function startReplicas({ accounts, platforms = {}, count = 3 }) {
  const [redis, sandbox] = [await scratchRedis(), await startSandbox()];
  onTestFinished(sandbox.close);
  const env = { POSTERN_STORE: redis.url, POSTERN_KEY: TEST_KEY };
  for (const [id, options] of Object.entries(accounts)) {
    const sources = Object.entries(sandbox.platforms[id].platform.createAccount(options).files).map(([name, text]) => ({
      name,
      text,
    }));
    await importAccount(
      env,
      PLATFORMS.find((platform) => platform.id === id),
      sources,
    );
  }
  const settings = Object.entries(sandbox.config.platforms).map(([id, own]) => [id, { ...own, ...platforms[id] }]);

  async function start() {
    const user = newUser();
    user.save({ 'config.json': JSON.stringify({ platforms: Object.fromEntries(settings) }) });
    const child = user.start(['serve', '--port', '0', '--config', 'config.json'], { env });
    const [base] = /http:\S+/.exec(await child.printed(/listening/));
    return { ...child, base, api: supertest(base), call: clientOf(base), home: user.home };
  }
  const replicas = await times(count, start);
  return {
    ...sandbox.platforms,
    redis,
    replicas,
    run: (args) => newUser().run(args, { env }),
    /** Sends requests at once, spread over the replicas. */
    spread: (total, make) => times(total, (index) => replicas[index % count].call(...make(index))),
    seen: (id, route) => sandbox.platforms[id].requests.filter(({ method, path }) => `${method} ${path}` === route),
  };
}

export const eventually = (check) => vi.waitFor(check, { timeout: 40_000, interval: 100 });
