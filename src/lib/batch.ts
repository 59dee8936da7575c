/**
 * Under load, `join` waits until the event loop has read every socket that is ready, so that many requests take one step
 * in a row. Its code then stays in the processor's cache, and a process that they write to is woken once for all.
 * docs/performance.md has what that gains. A request that `isAlone` has nothing to wait for.
 */
export class Batch {
  #next: Promise<void> | undefined;

  join(isAlone: boolean): Promise<void> | undefined {
    if (!isAlone) this.#next ??= new Promise((resolve) => setImmediate(resolve)).then(() => (this.#next = undefined));
    return this.#next;
  }
}
