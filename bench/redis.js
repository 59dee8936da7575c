// The same requests with the store on Redis, and how much of Redis each takes.
import { OPTIONAL } from '../test/support/programs.js';
import { startRedis } from '../test/support/redis.js';
import { startPostern } from './contenders.js';
import { makeHome } from './home.js';
import { load } from './load.js';
import * as requests from './requests.js';
import { race, warmUp } from './speed.js';

const COUNT = 1000;

export async function redis(direct, { rounds, seconds }, report) {
  if (!OPTIONAL['redis-server']) return console.log('Left out: redis-server is not installed.');
  const server = await startRedis();
  process.on('exit', () => server.signal('SIGKILL'));
  const both = [
    await startPostern(await makeHome('sqlite', direct), 'sqlite'),
    await startPostern(await makeHome('redis', direct, { more: { POSTERN_STORE: server.url } }), 'redis'),
  ];
  await warmUp(both, requests.read, seconds / 3);
  report.figures('Reads a second', await race(both, requests.read, 'rate', rounds, { connections: 32, seconds }), 0);
  report.figures(
    'A read at one connection, ms',
    await race([direct, ...both], requests.read, 'ms', rounds, { seconds: seconds / 5 }),
    2,
  );
  report.figures('A publish, ms', await race([direct, ...both], requests.publish, 'ms', rounds, { most: 50 }), 2);
  report.figures(
    'Publishes a second',
    await race(both, requests.publish, 'rate', rounds, { connections: 32, seconds }),
    0,
  );

  async function used() {
    const info = await server.command('INFO');
    const field = (name) => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)[1]);
    return { ms: (field('used_cpu_sys') + field('used_cpu_user')) * 1000, bytes: field('used_memory') };
  }
  // One at a time, no two share a script, as if each were on an account of its own.
  const cost = {};
  for (const kind of ['read', 'publish']) {
    const [before, most] = [await used(), Math.ceil(COUNT * seconds)];
    await load(both[1].port, requests[kind](both[1]), { most });
    const after = await used();
    cost[kind] = { ms: (after.ms - before.ms) / most, bytes: (after.bytes - before.bytes) / most };
  }
  report.figures("Redis's processor time for one, ms", { read: cost.read.ms, publish: cost.publish.ms }, 2);
  report.figures("Redis's memory for one, bytes", { publish: cost.publish.bytes }, 0);
  await Promise.all(both.map(({ stop }) => stop()));
  await server.remove();
}
