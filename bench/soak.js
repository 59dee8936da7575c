// Mixed load for many minutes, with connections and streams that come and go.
import { startPostern } from './contenders.js';
import { makeHome } from './home.js';
import { load, median, openStream } from './load.js';
import * as requests from './requests.js';

const STEP_SECONDS = 5;
const STREAMS = 50;

export async function soak(direct, { minutes }, report) {
  const gateway = await startPostern(await makeHome('soak', direct));
  const mix = [
    [requests.read(gateway), { connections: 16 }],
    [requests.write(gateway), { connections: 4, most: 5000 }],
    [requests.publish(gateway), { connections: 1, most: 100 }],
  ];
  const samples = [];
  let count = 0;
  for (let step = 0; step < (minutes * 60) / STEP_SECONDS; step++) {
    const streams = [];
    while (streams.length < STREAMS) streams.push(await openStream(gateway.port, requests.stream(gateway)));
    const runs = mix.map(([work, options]) => load(gateway.port, work, { ...options, seconds: STEP_SECONDS }));
    for (const run of await Promise.all(runs)) count += run.count;
    samples.push(await gateway.gauges());
    for (const { socket } of streams) socket.destroy();
  }
  await gateway.stop();

  report.figures(`A soak of ${minutes} minutes`, { requests: count }, 0);
  // The first fifth is left out: the heap is still growing to its working size.
  const fifth = (number, gauge) =>
    median(samples.slice((samples.length * (number - 1)) / 5, (samples.length * number) / 5).map((one) => one[gauge]));
  for (const [gauge, what] of Object.entries({ megabytes: 'Memory, MB', sockets: 'Sockets' })) {
    const [early, late] = [fifth(2, gauge), fifth(5, gauge)];
    report.figures(what, { 'second fifth': early, 'last fifth': late }, 0);
    report.target('Last fifth over second', late / early, { most: 1.1, unit: 'x' });
  }
}
