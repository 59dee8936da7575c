import { Waiting } from './waiting.js';

/** The work in progress, so that a stop can end what is waiting and wait for the rest. */
export class Tasks {
  /** The stop can wait no longer, so whatever has the choice ends now. */
  isOutOfTime = false;
  readonly #running = new Set<Waiting>();
  readonly #onIdle: (() => void)[] = [];
  #stoppedBy: Error | undefined;

  /** Rejects at once, with the reason for the stop, after `stop`. */
  async run<T>(work: (waiting: Waiting) => Promise<T>, waiting = new Waiting()): Promise<T> {
    this.enter(waiting);
    try {
      return await work(waiting);
    } finally {
      this.leave(waiting);
    }
  }

  /** `run` in two halves. Throws after `stop`. */
  enter(waiting: Waiting): void {
    if (this.#stoppedBy) throw this.#stoppedBy;
    this.#running.add(waiting);
  }

  leave(waiting: Waiting): void {
    this.#running.delete(waiting);
    if (this.#stoppedBy && this.isIdle) for (const wake of this.#onIdle.splice(0)) wake();
  }

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  get isStopped(): boolean {
    return this.#stoppedBy !== undefined;
  }

  async stop(reason: Error): Promise<void> {
    this.#stoppedBy = reason;
    for (const waiting of this.#running) waiting.end(reason);
    if (!this.isIdle) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }
}
