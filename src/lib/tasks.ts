import { Waiting } from './waiting.js';

/** The work in progress, so that a stop can end what is waiting and wait for the rest. */
export class Tasks {
  readonly #running = new Map<Waiting, Promise<unknown>>();
  #stoppedBy: Error | undefined;

  /** Rejects at once, with the reason for the stop, after `stop`. */
  async run<T>(work: (waiting: Waiting) => Promise<T>, waiting = new Waiting()): Promise<T> {
    if (this.#stoppedBy) throw this.#stoppedBy;
    const running = work(waiting);
    this.#running.set(waiting, running);
    try {
      return await running;
    } finally {
      this.#running.delete(waiting);
    }
  }

  get isStopped(): boolean {
    return this.#stoppedBy !== undefined;
  }

  async stop(reason: Error): Promise<void> {
    this.#stoppedBy = reason;
    for (const waiting of this.#running.keys()) waiting.end(reason);
    await Promise.allSettled(this.#running.values());
  }
}
