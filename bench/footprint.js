// What the gateway takes to start, to idle, and to hold streams open.
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostern } from './contenders.js';
import { makeHome } from './home.js';
import { interleave, load, openStream } from './load.js';
import * as requests from './requests.js';

const STREAMS = 1000;
const REST_MS = 3000;

/** From the start of the process to a whole authenticated read, in milliseconds. */
export async function startUp(home) {
  const gateway = await startPostern(home);
  await load(gateway.port, requests.read(gateway), { most: 1 });
  const ms = performance.now() - gateway.startedAt;
  await gateway.stop();
  return ms;
}

export async function footprint(direct, { rounds }, report) {
  const home = await makeHome('footprint', direct);
  const { ms } = await interleave(rounds, { ms: () => startUp(home) });
  report.target('Start to first reply', ms / 1000, { most: 1, unit: ' s' });

  const gateway = await startPostern(home);
  await load(gateway.port, requests.read(gateway), { most: 1 });
  await sleep(REST_MS);
  const idle = await gateway.gauges();
  report.target('Idle memory', idle.megabytes, { most: 130, unit: ' MB' });

  const streams = [];
  while (streams.length < STREAMS) streams.push(await openStream(gateway.port, requests.stream(gateway)));
  await sleep(REST_MS);
  const { megabytes } = await gateway.gauges();
  if (streams.some(({ events, socket }) => events === 0 || socket.closed)) throw new Error('A stream is not live');
  report.target(`${STREAMS} open streams, more memory`, megabytes - idle.megabytes, { most: 100, unit: ' MB' });
  for (const { socket } of streams) socket.destroy();
  await gateway.stop();
}
