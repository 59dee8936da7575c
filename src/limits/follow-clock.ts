// A ledger's times are on Postern's clock. When that is stepped, they are moved with it.
import type { Ledger, UsageLog } from './ledger.js';
import { STEP_MS } from './platform-clock.js';
import type { GateRequest, Offset } from './types.js';

/** No request is in flight for longer. */
const LONGEST_FLIGHT_MS = 86_400_000;

export type ClockReading = Pick<GateRequest, 'offset' | 'isClockInDoubt' | 'steadySince'>;

/**
 * The ledger as it stands after any step of the clock, or the same object if there has been none. Unless the platform
 * has shown its clock since, only a step back shows, and no time is taken to have passed.
 */
export function followClock(ledger: Ledger, now: number, reading: ClockReading): Ledger {
  const { confirmedAt = -Infinity, writtenAt = lastGapUse(ledger) } = ledger;
  const offset = reading.isClockInDoubt ? undefined : reading.offset;
  const hasBeenSteady = confirmedAt > (reading.steadySince ?? Infinity) && confirmedAt <= now;
  const step = ledger.offset && offset && !hasBeenSteady ? stepBetween(ledger.offset, offset) : 0;
  if (step > 0) return moved({ ...ledger, offset }, Math.min(step, now - confirmedAt), now);
  if (step < 0) return moved({ ...ledger, offset }, Math.min(step, now - writtenAt), now);
  if (now >= writtenAt - STEP_MS) return ledger;
  const by = now - writtenAt;
  const implied: Offset | undefined = ledger.offset && [ledger.offset[0] - by, ledger.offset[1] - by];
  return moved({ ...ledger, offset: offset ?? implied, confirmedAt: undefined }, by, now);
}

/** The most that our clock can have been moved forward between the two readings, or 0 if they agree. */
function stepBetween([wasLeast, wasMost]: Offset, [least, most]: Offset): number {
  return least > wasMost + STEP_MS || most < wasLeast - STEP_MS ? wasMost - least : 0;
}

/** For a ledger that does not say when it was written. Only a gap's uses are kept to the millisecond. */
function lastGapUse({ logs }: Ledger): number {
  const gaps = Object.entries(logs).filter(([id]) => id.endsWith(':gap'));
  return Math.max(...gaps.map(([, { spent }]) => spent.at(-1)?.[0] ?? 0));
}

function moved(ledger: Ledger, by: number, now: number): Ledger {
  const each = <T>(entries: Record<string, T>, change: (entry: T) => T) =>
    Object.fromEntries(Object.entries(entries).map(([id, entry]) => [id, change(entry)]));
  function movedFlight(deadline: number): number {
    if (deadline <= (ledger.writtenAt ?? 0)) return Math.min(deadline + by, now);
    // A request that is alive finds its entry by this time, so it stays as it is, unless it would block others for days.
    return deadline > now + LONGEST_FLIGHT_MS ? now : deadline;
  }
  const movedLog = ({ spent, flying, until, total }: UsageLog): UsageLog => ({
    total,
    spent: spent.map(([at, count]) => [Math.min(at + by, now), count]),
    flying: flying.map(movedFlight),
    until: until + by,
  });
  return {
    ...ledger,
    logs: each(ledger.logs, movedLog),
    pauses: each(ledger.pauses, (until) => until + by),
    quotas: each(ledger.quotas, ({ left, until }) => ({ left, until: until + by })),
    confirmedAt: ledger.confirmedAt && ledger.confirmedAt + by,
    writtenAt: now,
  };
}
