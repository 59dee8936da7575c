import { header, type Reply } from '../kit/index.js';
import { parseHttpDate, type Clock } from '../lib/index.js';
import type { Offset } from './types.js';

/** Clocks that come apart by more than this have been stepped. */
export const STEP_MS = 2000;
/** For how long a reading shows that the clock has not been stepped. */
const FRESH_MS = 5000;

/** Follows a platform's clock through the `Date` of its replies (RFC 9110, section 6.6.1). */
export class PlatformClock {
  #offset: Offset | undefined;
  #repliedAt: number | undefined;
  #mayBeOutdated = false;
  /** Our wall clock minus our steady one, and since when that has been so. */
  #base: number | undefined;
  #steadySince: number;
  #steppedAt = -Infinity;

  constructor(private readonly own: Clock) {
    this.#steadySince = own.now();
    this.#watchOwnClock();
  }

  get offset(): Offset | undefined {
    this.#watchOwnClock();
    return this.#offset;
  }

  /** The offset, unless it may be out of date. */
  get confirmedOffset(): Offset | undefined {
    return this.isInDoubt ? undefined : this.#offset;
  }

  get hasReplied(): boolean {
    return this.#repliedAt !== undefined;
  }

  /** Since the latest reply our clock has been stepped, or the machine has slept. Only another reply tells which. */
  get isInDoubt(): boolean {
    const now = this.#watchOwnClock();
    return this.#repliedAt !== undefined && (this.#mayBeOutdated || now < this.#repliedAt - STEP_MS);
  }

  /** Our clock has not been stepped after this time. So any change of the offset since is the platform's own. */
  get steadySince(): number {
    this.#watchOwnClock();
    return this.#base === undefined ? Infinity : this.#steadySince;
  }

  isSteadySince(time: number): boolean {
    return time > this.steadySince && time <= this.own.now();
  }

  get isFresh(): boolean {
    return this.#repliedAt !== undefined && this.own.now() - this.#repliedAt < FRESH_MS && !this.isInDoubt;
  }

  /** The best guess at the platform's time when ours is `now`. */
  at(now: number): number {
    const [least, most] = this.offset ?? [0, 0];
    return least <= 0 && most >= 0 ? now : Math.round(now + (least + most) / 2);
  }

  /** How far our clock has been moved forward since `time`, when the least offset was `offset`. */
  stepSince(time: number, offset: number | undefined): number {
    if (this.isSteadySince(time) || offset === undefined || !this.#offset) return 0;
    const step = offset - this.#offset[0];
    return Math.abs(step) > STEP_MS ? step : 0;
  }

  observe(reply: Reply, mayBeCached = false): void {
    this.#watchOwnClock();
    const spansStep = reply.sentAt < this.#steppedAt || reply.receivedAt < reply.sentAt;
    // A cached copy carries the date of the original.
    if (spansStep || Number(header(reply, 'age') ?? 0) > 0) return;
    this.#repliedAt = reply.receivedAt;
    this.#mayBeOutdated = false;
    const date = parseHttpDate(header(reply, 'date') ?? '');
    if (Number.isNaN(date)) return;
    // The date was stamped while the request was away, and was rounded down to the second.
    const least = date - reply.receivedAt;
    const most = date + 1000 - reply.sentAt;
    const known = this.#offset;
    const both: Offset = [Math.max(known?.[0] ?? least, least), Math.min(known?.[1] ?? most, most)];
    // Readings that contradict each other mean that one of the clocks has moved, or that the reply is an old one.
    if (both[0] <= both[1]) this.#offset = both;
    else if (mayBeCached && reply.status < 429) this.#mayBeOutdated = true;
    else this.#offset = [least, most];
  }

  /** Notes a step or a sleep, which moves the wall clock and not the steady one. Gives the time. */
  #watchOwnClock(): number {
    const [now, steady] = [this.own.now(), this.own.steady?.()];
    if (steady === undefined) return now;
    const drift = now - steady - (this.#base ??= now - steady);
    if (Math.abs(drift) <= STEP_MS) return now;
    this.#base += drift;
    this.#steppedAt = now;
    // Sleep never moves a clock back, so that was a step.
    if (drift < 0 && this.#offset) this.#offset = [this.#offset[0] - drift, this.#offset[1] - drift];
    // After a step back, the times up to where the clock had been come round twice.
    this.#steadySince = Math.max(this.#steadySince, now, now - drift);
    this.#mayBeOutdated = true;
    return now;
  }
}
