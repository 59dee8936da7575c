/** The work in progress, so that a stop can abort what is waiting and wait for the rest. */
export class Tasks {
  /** The stop's grace period is over, so even work that was worth finishing ends now. */
  isOutOfTime = false;
  readonly #running = new Set<{ controller: AbortController }>();
  readonly #onIdle: (() => void)[] = [];
  #stoppedBy: Error | undefined;

  /** A stop aborts `controller`. After a stop, this rejects at once with its reason. */
  async run<T>(work: (controller: AbortController) => Promise<T>, controller = new AbortController()): Promise<T> {
    if (this.#stoppedBy) throw this.#stoppedBy;
    const task = { controller };
    this.#running.add(task);
    try {
      return await work(controller);
    } finally {
      this.#running.delete(task);
      if (this.isStopped && this.isIdle) for (const wake of this.#onIdle.splice(0)) wake();
    }
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  get isStopped(): boolean {
    return this.#stoppedBy !== undefined;
  }

  /** Resolves when all the work has ended. `breakOff` is called if that takes longer than `graceMs`. */
  async stop(reason: Error, graceMs: number, breakOff: () => void): Promise<void> {
    this.#stoppedBy = reason;
    for (const { controller } of this.#running) controller.abort(reason);
    const timer = setTimeout(() => {
      this.isOutOfTime = true;
      breakOff();
    }, graceMs);
    if (!this.isIdle) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
    clearTimeout(timer);
  }
}
