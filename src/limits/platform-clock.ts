import { header, type Reply } from '../kit/index.js';
import type { Offset } from './types.js';

/** Follows a platform's clock through the `Date` of its replies (RFC 9110, section 6.6.1). */
export class PlatformClock {
  #offset: Offset | undefined;

  get offset(): Offset | undefined {
    return this.#offset;
  }

  /** The best guess at the platform's time when ours is `now`. */
  at(now: number): number {
    const [least, most] = this.#offset ?? [0, 0];
    return least <= 0 && most >= 0 ? now : Math.round(now + (least + most) / 2);
  }

  /** A reply that `mayBeCached` can only narrow what is known. */
  observe(reply: Reply, mayBeCached = false): void {
    const date = Date.parse(header(reply, 'date') ?? '');
    // A cached copy carries the date of the original.
    if (Number.isNaN(date) || Number(header(reply, 'age') ?? 0) > 0) return;
    // The date was stamped while the request was away, and was rounded down to the second.
    const least = date - reply.receivedAt;
    const most = date + 1000 - reply.sentAt;
    const known = this.#offset;
    const both: Offset = [Math.max(known?.[0] ?? least, least), Math.min(known?.[1] ?? most, most)];
    // Readings that contradict each other mean that one of the clocks has moved.
    if (both[0] <= both[1]) this.#offset = both;
    else if (!mayBeCached) this.#offset = [least, most];
  }
}
