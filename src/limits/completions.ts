/** Lets a request wait until another to the same platform has completed. This is real time, not the injected clock's. */
export class Completions {
  readonly #counts = new Map<string, number>();
  readonly #waiters = new Map<() => void, string>();

  count(platform: string): number {
    return this.#counts.get(platform) ?? 0;
  }

  add(platform: string): void {
    this.#counts.set(platform, this.count(platform) + 1);
    for (const [wake, awaited] of this.#waiters) if (awaited === platform) wake();
  }

  /** Whether more than `count` have completed before `ms` have passed or `signal` is aborted. */
  async after(platform: string, count: number, ms: number, signal?: AbortSignal): Promise<boolean> {
    if (this.count(platform) === count && !signal?.aborted) {
      await new Promise<void>((resolve) => {
        const wake = () => {
          clearTimeout(timer);
          signal?.removeEventListener('abort', wake);
          this.#waiters.delete(wake);
          resolve();
        };
        const timer = setTimeout(wake, ms);
        signal?.addEventListener('abort', wake);
        this.#waiters.set(wake, platform);
      });
    }
    return this.count(platform) > count;
  }
}
