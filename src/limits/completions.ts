import type { Waiting } from '../lib/waiting.js';

/** Lets a request wait until another to the same platform has been answered. This is real time, not the clock's. */
export class Completions {
  readonly #counts = new Map<string, number>();
  readonly #waiting = new Map<() => void, string>();

  count(platform: string): number {
    return this.#counts.get(platform) ?? 0;
  }

  add(platform: string): void {
    this.#counts.set(platform, this.count(platform) + 1);
    if (this.#waiting.size === 0) return;
    for (const [wake, awaited] of this.#waiting) if (awaited === platform) wake();
  }

  /** Whether there have been more than `count` landings before `ms` have passed or `waiting` ends. */
  async after(platform: string, count: number, ms: number, waiting?: Waiting): Promise<boolean> {
    if (this.count(platform) === count && !waiting?.isEnded) {
      await new Promise<void>((resolve) => {
        const wake = () => {
          clearTimeout(timer);
          waiting?.off(wake);
          this.#waiting.delete(wake);
          resolve();
        };
        const timer = setTimeout(wake, ms);
        waiting?.on(wake);
        this.#waiting.set(wake, platform);
      });
    }
    return this.count(platform) > count;
  }
}
