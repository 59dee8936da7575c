/** Puts items off until the event loop has read all the sockets that are ready, then works through them in a row. */
export class Batch<T> {
  #items: T[] = [];

  /** `work` must not throw. */
  constructor(private readonly work: (item: T) => void) {}

  get isDue(): boolean {
    return this.#items.length > 0;
  }

  add(item: T): void {
    if (this.#items.push(item) === 1) setImmediate(this.#run);
  }

  readonly #run = () => {
    const due = this.#items;
    this.#items = [];
    for (const item of due) this.work(item);
  };
}
