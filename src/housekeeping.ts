import { setImmediate as breathe } from 'node:timers/promises';
import type { Audit } from './audit/audit.js';
import type { HeldWrites } from './delivery/held.js';
import type { Clock } from './lib/clock.js';
import { reason } from './lib/errors.js';
import type { Log } from './lib/log.js';
import type { Tasks } from './lib/tasks.js';
import type { Store } from './store/store.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;

interface Parts {
  store: Store;
  audit: Audit;
  held: HeldWrites;
  tasks: Tasks;
  clock: Clock;
  log: Log;
  auditDays: number;
}

/** Deletes what is past its time, every hour. Returns the function that stops it. */
export function startHousekeeping({ store, audit, held, tasks, clock, log, auditDays }: Parts): () => void {
  async function sweep(signal: AbortSignal): Promise<void> {
    audit.prune(auditDays);
    await held.expire();
    while (!signal.aborted && (await store.sweep(clock.now()))) await breathe();
  }

  async function run(): Promise<void> {
    await tasks.run(sweep).catch((error: unknown) => {
      if (!tasks.isStopped) log.error(`Cannot delete old records: ${reason(error)}.`);
    });
    if (!tasks.isStopped) cancel = clock.after(EVERY_MS, run);
  }

  let cancel = clock.after(FIRST_MS, run);
  return () => cancel();
}
