import type { World } from './world.js';

export interface Hit {
  allowed: boolean;
  remaining: number;
  /** When the window closes, in epoch milliseconds on the platform's clock. */
  resetAt: number;
}

/** A limit whose window opens with a key's first counted request. Refusals do not lengthen it. */
export class FixedWindow {
  readonly #windows = new Map<string, { count: number; resetAt: number }>();

  constructor(
    private readonly world: World,
    readonly max: number,
    private readonly ms: number,
  ) {}

  /** Counts one request. */
  hit(key: string): Hit {
    const window = this.#current(key) ?? this.#open(key);
    window.count += 1;
    const remaining = Math.max(0, this.max - window.count);
    return { allowed: window.count <= this.max, remaining, resetAt: window.resetAt };
  }

  /** True when the next request would be refused. Counts nothing. */
  isFull(key: string): boolean {
    return (this.#current(key)?.count ?? 0) >= this.max;
  }

  #current(key: string) {
    const window = this.#windows.get(key);
    return window && this.world.now() < window.resetAt ? window : undefined;
  }

  #open(key: string) {
    const now = this.world.now();
    // Windows are held in the order they opened, so the closed ones are at the front.
    for (const [oldKey, { resetAt }] of this.#windows) {
      if (resetAt > now) break;
      this.#windows.delete(oldKey);
    }
    const window = { count: 0, resetAt: now + this.ms };
    this.#windows.set(key, window);
    return window;
  }
}

/** `resetAt` is in epoch milliseconds. The header gives it in epoch seconds. */
export function rateLimitHeaders(max: number, remaining: number, resetAt: number): Record<string, string> {
  return {
    'x-ratelimit-limit': String(max),
    'x-ratelimit-remaining': String(remaining),
    'x-ratelimit-reset': String(Math.ceil(resetAt / 1000)),
  };
}
