import type { World } from '../kit/world.js';
import type { Stored } from './room.js';

/** Nothing signals that the platform's clock has moved, so a hidden message is looked at this often. */
const RECHECK_MS = 25;

/** Numbers events across all rooms, and wakes the long-polls that wait for one. */
export class Stream {
  readonly #hidden = new Set<Stored>();
  readonly #waiting = new Set<() => void>();
  #position = 0;

  constructor(private readonly world: World) {}

  add(entry: Omit<Stored, 'position' | 'announced'>): Stored {
    const stored: Stored = { ...entry, position: ++this.#position };
    if (stored.item && !this.world.visible(stored.item)) this.#hidden.add(stored);
    else stored.announced = stored.position;
    for (const wake of this.#waiting) wake();
    return stored;
  }

  /** Gives a /sync position to each late message that is now visible, and returns the latest position. */
  head(): number {
    for (const stored of this.#hidden) {
      if (stored.item && !this.world.visible(stored.item)) continue;
      stored.announced = ++this.#position;
      this.#hidden.delete(stored);
    }
    return this.#position;
  }

  /** Resolves when there may be news, and after `ms` of real time at the latest. */
  wait(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, this.#hidden.size > 0 ? Math.min(ms, RECHECK_MS) : ms).unref();
      this.#waiting.add(wake);
    });
  }
}
