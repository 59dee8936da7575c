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
  /** Our own two clocks at the latest reply. */
  #latest: { wall: number; steady: number | undefined } | undefined;
  #isContradicted = false;

  constructor(private readonly own: Clock) {}

  get offset(): Offset | undefined {
    return this.#offset;
  }

  /** The offset, unless it may be out of date. */
  get confirmedOffset(): Offset | undefined {
    return this.isInDoubt ? undefined : this.#offset;
  }

  get hasReplied(): boolean {
    return this.#latest !== undefined;
  }

  /** Since the latest reply our clock has been stepped, or the machine has slept. Only another reply tells which. */
  get isInDoubt(): boolean {
    if (!this.#latest) return false;
    const { wall, steady } = this.#latest;
    const passed = this.own.now() - wall;
    const drift = steady === undefined ? 0 : passed - ((this.own.steady?.() ?? 0) - steady);
    return this.#isContradicted || passed < -STEP_MS || Math.abs(drift) > STEP_MS;
  }

  get isFresh(): boolean {
    return this.#latest !== undefined && this.own.now() - this.#latest.wall < FRESH_MS && !this.isInDoubt;
  }

  /** The best guess at the platform's time when ours is `now`. */
  at(now: number): number {
    const [least, most] = this.#offset ?? [0, 0];
    return least <= 0 && most >= 0 ? now : Math.round(now + (least + most) / 2);
  }

  /** How far our clock has been moved forward since the least offset was `then`. */
  stepSince(then: number | undefined): number {
    const step = then === undefined || !this.#offset ? 0 : then - this.#offset[0];
    return Math.abs(step) > STEP_MS ? step : 0;
  }

  observe(reply: Reply, mayBeCached = false): void {
    // A cached copy carries the date of the original.
    if (Number(header(reply, 'age') ?? 0) > 0 || reply.receivedAt < reply.sentAt) return;
    this.#latest = { wall: reply.receivedAt, steady: this.own.steady?.() };
    this.#isContradicted = false;
    const date = parseHttpDate(header(reply, 'date') ?? '');
    if (Number.isNaN(date)) return;
    // The date was stamped while the request was away, and was rounded down to the second.
    const least = date - reply.receivedAt;
    const most = date + 1000 - reply.sentAt;
    const known = this.#offset;
    const both: Offset = [Math.max(known?.[0] ?? least, least), Math.min(known?.[1] ?? most, most)];
    // Readings that contradict each other mean that one of the clocks has moved, or that the reply is an old one.
    if (both[0] <= both[1]) this.#offset = both;
    else if (mayBeCached) this.#isContradicted = true;
    else this.#offset = [least, most];
  }
}
