import type { Clock } from '../lib/index.js';

const WINDOW_MS = 600_000;
/** How many different events one window tells apart. */
const MOST_KEYS = 200;

export interface Count<T> {
  first: T;
  /** How many came after the first. */
  repeats: number;
  lastAt: number;
  /** They have only their group in common. */
  isVaried: boolean;
}

/** Counts the repeats of events in windows of 10 minutes, in bounded memory. */
export class RepeatCounter<T> {
  readonly #counts = new Map<string, Count<T>>();
  #cancelTimer: (() => void) | undefined;

  /** `report` is called at the end of a window, for each event that was repeated in it. */
  constructor(
    private readonly clock: Clock,
    private readonly report?: (count: Count<T>) => void,
  ) {}

  /**
   * Gives the window's first event with this `key`, if this one repeats it. In a window that is full, a new key counts as a
   * repeat of its `group`, of which there must be few. Without a group, it starts the next window.
   */
  add(event: T, key: string, group?: string): T | undefined {
    let name = key;
    if (this.#counts.size >= MOST_KEYS && !this.#counts.has(key)) {
      if (group === undefined) this.flush();
      else name = `group ${group}`;
    }
    const count = this.#counts.get(name);
    if (count) {
      count.repeats += 1;
      count.lastAt = this.clock.now();
      return count.first;
    }
    this.#counts.set(name, { first: event, repeats: 0, lastAt: this.clock.now(), isVaried: name !== key });
    this.#cancelTimer ??= this.clock.after(WINDOW_MS, () => Promise.resolve().then(() => this.flush()));
    return undefined;
  }

  /** Ends the window. */
  flush(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
    for (const count of this.#counts.values()) if (count.repeats > 0) this.report?.(count);
    this.#counts.clear();
  }
}
