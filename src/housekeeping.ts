import { setImmediate as breathe } from 'node:timers/promises';
import type { Audit } from './audit/audit.js';
import type { HeldWrites } from './delivery/held.js';
import { reason, type Clock, type Log, type Tasks } from './lib/index.js';
import type { Store } from './store/store.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;

/** Deletes what is past its time, every hour. Returns the function that stops it. */
export function startHousekeeping(
  parts: { store: Store; audit: Audit; held: HeldWrites; tasks: Tasks; clock: Clock; log: Log },
  auditDays: number,
): () => void {
  const { store, audit, held, tasks, clock, log } = parts;
  async function sweep({ signal }: AbortController): Promise<void> {
    audit.prune(auditDays);
    while (!signal.aborted && (await store.sweep(clock.now()))) await breathe();
    await held.expire();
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
