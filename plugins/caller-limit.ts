import { LRUCache } from 'lru-cache';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { Refusal } from '../src/lib/errors.js';

const WINDOW_MS = 60_000;

/** Protects the gateway itself from a caller in a tight loop. The platforms' limits are the gate's job. */
export class CallerLimit {
  readonly #windows = new LRUCache<string, { endsAt: number; count: number }>({ max: 5000 });

  constructor(private readonly perMinute: number | false) {}

  /** Counts a request, and gives its refusal if it is one too many. */
  count(caller: Caller, address: string, now: number): Refusal | undefined {
    if (this.perMinute === false) return undefined;
    const key = caller === ANYONE ? `@${address}` : caller.name;
    let window = this.#windows.get(key);
    if (!window || now >= window.endsAt) this.#windows.set(key, (window = { endsAt: now + WINDOW_MS, count: 0 }));
    if (++window.count <= this.perMinute) return undefined;
    return new Refusal(
      'RATE_LIMITED',
      `This caller has sent Postern more than ${this.perMinute} requests in a minute. Nothing was sent.`,
      'Slow down, or ask the operator to raise callers.rateLimit.',
      { retryAfterSeconds: Math.ceil((window.endsAt - now) / 1000), details: { bucket: 'callers.rateLimit' } },
    );
  }
}
