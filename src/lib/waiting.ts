/**
 * Ends the waits of one piece of work, as an `AbortController` would. Making one of those costs more than all of a
 * read's checks together, so its signal is made only when a library asks for it.
 */
export class Waiting {
  #reason: Error | undefined;
  #listeners: (() => void)[] = [];
  #controller: AbortController | undefined;

  get isEnded(): boolean {
    return this.#reason !== undefined;
  }

  get reason(): Error | undefined {
    return this.#reason;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#reason) this.#controller.abort(this.#reason);
    return this.#controller.signal;
  }

  end(reason: Error): void {
    if (this.#reason) return;
    this.#reason = reason;
    this.#controller?.abort(reason);
    for (const listener of this.#listeners.splice(0)) listener();
  }

  throwIfEnded(): void {
    if (this.#reason) throw this.#reason;
  }

  /** As with a signal, a listener that is added after the end is never called. */
  on(listener: () => void): void {
    this.#listeners.push(listener);
  }

  off(listener: () => void): void {
    if (this.#listeners.at(-1) === listener) this.#listeners.pop();
    else this.#listeners = this.#listeners.filter((other) => other !== listener);
  }
}
