import { setImmediate as breathe } from 'node:timers/promises';
import type { Remotes } from './accounts/remote.js';
import type { Audit } from './audit/audit.js';
import type { HeldWrites } from './delivery/held.js';
import { DAY_MS, reason, type Clock, type Log, type Tasks } from './lib/index.js';
import type { Store } from './store/store.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;

/** Deletes what is past its time, every hour. Returns the function that stops it. */
export function startHousekeeping(
  parts: { store: Store; audit: Audit; held: HeldWrites; remotes: Remotes; tasks: Tasks; clock: Clock; log: Log },
  auditDays: number,
): () => void {
  const { store, audit, held, remotes, tasks, clock, log } = parts;
  async function sweep({ signal }: AbortController): Promise<void> {
    const now = clock.now();
    const aheadMs = howFarAhead(remotes, now);
    if (aheadMs === undefined) return;
    audit.prune(auditDays + aheadMs / DAY_MS);
    while (!signal.aborted && (await store.sweep(now - aheadMs))) await breathe();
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

/** How far our clock is ahead of every platform's. Nothing, if it may have been stepped and no platform has answered since. */
function howFarAhead(remotes: Remotes, now: number): number | undefined {
  const known = [...remotes.values()].map(({ clock }) => clock).filter(({ offset }) => offset);
  if (known.length === 0) return 0;
  const times = known.filter(({ isInDoubt }) => !isInDoubt).map((clock) => clock.at(now));
  return times.length > 0 ? Math.max(0, now - Math.max(...times)) : undefined;
}
