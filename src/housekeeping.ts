import { setImmediate as breathe } from 'node:timers/promises';
import { z } from 'zod';
import type { Accounts } from './accounts/accounts.js';
import type { Audit } from './audit/audit.js';
import type { HeldWrites } from './delivery/held.js';
import { DAY_MS, reason, type Clock, type Log, type Tasks } from './lib/index.js';
import type { Store, Table } from './store/store.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;
/** How many platforms are asked for the time before Postern goes by its own clock. */
const MOST_ASKED = 3;

/** Under `latest`: the time that the last sweep went by. */
const sweeps: Table<number> = { name: 'sweeps', schema: z.number() };

interface Parts {
  store: Store;
  accounts: Accounts;
  audit: Audit;
  held: HeldWrites;
  tasks: Tasks;
  clock: Clock;
  log: Log;
}

/** Deletes what is past its time, every hour. Returns the function that stops it. */
export async function startHousekeeping(parts: Parts, auditDays: number): Promise<() => void> {
  const { store, audit, held, tasks, clock, log } = parts;
  async function sweep({ signal }: AbortController): Promise<void> {
    const now = await trustedTime(parts);
    audit.prune(auditDays + (clock.now() - now) / DAY_MS);
    while (!signal.aborted && (await store.sweep(now))) await breathe();
    await store.put(sweeps, 'latest', now, 'crash');
    await held.expire();
  }

  async function run(): Promise<void> {
    await tasks.run(sweep).catch((error: unknown) => {
      if (!tasks.isStopped) log.error(`Cannot delete old records: ${reason(error)}.`);
    });
    if (!tasks.isStopped) cancel = clock.after(EVERY_MS, run);
  }

  if ((await store.get(sweeps, 'latest')) === undefined) await store.put(sweeps, 'latest', clock.now(), 'crash');
  let cancel = clock.after(FIRST_MS, run);
  return () => cancel();
}

/** Deleting is final. So when more than a day seems to have passed since the last sweep, a platform has to confirm it. */
async function trustedTime({ store, accounts, clock }: Parts): Promise<number> {
  const latest = (await store.get(sweeps, 'latest')) ?? 0;
  if (clock.now() - latest < DAY_MS) return clock.now();
  const onePerPlatform = [...new Map(accounts.all().map((account) => [account.remote, account])).values()];
  const confirmed = () => onePerPlatform.map(({ remote }) => remote.clock).filter((one) => one.confirmedOffset);
  for (const account of onePerPlatform.slice(0, MOST_ASKED)) if (confirmed().length === 0) await account.confirmClock();
  const now = clock.now();
  return confirmed().length === 0 ? now : Math.min(now, Math.max(...confirmed().map((one) => one.at(now))));
}
