// The same gateway with ten times the accounts, receipts and outbox.
import { startPostern } from './contenders.js';
import { startUp } from './footprint.js';
import { makeHome } from './home.js';
import { interleave } from './load.js';
import * as requests from './requests.js';
import { race, warmUp } from './speed.js';

const sized = (times) => ({ accounts: 100 * times, receipts: 100_000 * times, outbox: 1000 * times });

export async function scale(direct, { rounds, seconds }, report) {
  const small = await makeHome('small', direct, sized(1));
  const large = await makeHome('large', direct, sized(10));
  function compare(what, figures, digits) {
    report.figures(`${what}, ms`, figures, digits);
    report.target(`${what} at 10x`, figures.large / figures.small, { most: 1.2, unit: 'x' });
  }
  compare('Start-up', await interleave(rounds, { small: () => startUp(small), large: () => startUp(large) }), 0);

  const both = [await startPostern(small, 'small'), await startPostern(large, 'large')];
  await warmUp(both, requests.read, seconds);
  const kinds = {
    'A read': requests.read,
    'A signed write': requests.write,
    'A publish': requests.publish,
    'A page of receipts': requests.receipts,
  };
  for (const [what, kind] of Object.entries(kinds))
    compare(what, await race(both, kind, 'ms', rounds * 3, { seconds: seconds / 10 }), 3);
  await Promise.all(both.map(({ stop }) => stop()));
}
