import { setImmediate as breathe } from 'node:timers/promises';
import { reason } from './lib/errors.js';
import type { Waiting } from './lib/waiting.js';
import type { Services } from './pipeline/types.js';
import type { Store } from './store/store.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;

/** Deletes what is past its time, every hour. Returns the function that stops it. */
export function startHousekeeping({ audit, outbox, config, clock, tasks, log }: Services, store: Store): () => void {
  async function sweep(waiting: Waiting): Promise<void> {
    audit.prune(config.retention.auditDays);
    await outbox.expireHeld();
    while (!waiting.isEnded && (await store.sweep(clock.now()))) await breathe();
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
