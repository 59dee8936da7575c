/**
 * Under load, puts steps off until the event loop has read all the sockets that are ready, then takes them in a row.
 * Their code then stays in the processor's cache, and a process that they write to is woken once, not once for each.
 */
export class Batch {
  #steps: (() => void)[] = [];

  /** A step that `isAlone` has nothing to wait for, and is taken at once. It must not throw. */
  add(step: () => void, isAlone: boolean): void {
    if (this.#isSkipped(isAlone)) step();
    else if (this.#steps.push(step) === 1) setImmediate(this.#run);
  }

  /** The same as a promise, unless there is nothing to wait for. */
  turn(isAlone: boolean): Promise<void> | undefined {
    return this.#isSkipped(isAlone) ? undefined : new Promise((resolve) => this.add(resolve, false));
  }

  #isSkipped(isAlone: boolean): boolean {
    return isAlone && this.#steps.length === 0;
  }

  readonly #run = () => {
    const due = this.#steps;
    this.#steps = [];
    for (const step of due) step();
  };
}
