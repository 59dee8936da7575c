/** A clock that stands still until it is moved. A request's wait moves it at once. */
export class TestClock {
  #timers = new Set<{ at: number; task: () => Promise<void> }>();
  /** No background task runs, as in a process that has died. */
  isHalted = false;
  #steppedBy = 0;
  #sleptFor = 0;

  constructor(private time = Date.UTC(2026, 2, 10, 12, 17, 0)) {}

  now = () => this.time + this.#steppedBy;

  /** What the platforms' clocks say. */
  trueTime = () => this.time;

  steady = () => this.time - this.#sleptFor;

  get timerCount() {
    return this.#timers.size;
  }

  sleep(ms: number) {
    return this.advance(ms);
  }

  after(ms: number, task: () => Promise<void>) {
    const timer = { at: this.time + ms, task };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** Moves on, running each background task at its time. */
  async advance(ms: number) {
    const end = this.time + ms;
    for (;;) {
      const [due] = [...this.#timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
      if (!due || this.isHalted) break;
      this.#timers.delete(due);
      this.time = Math.max(this.time, due.at);
      await due.task();
    }
    this.time = Math.max(this.time, end);
  }

  /** Moves on as a suspended machine does: no background task runs. */
  jump(ms: number) {
    this.time += ms;
    this.#sleptFor += ms;
    for (const timer of this.#timers) timer.at += ms;
  }

  /** Sets the wall clock forward or back. No time passes. */
  step(ms: number) {
    this.#steppedBy += ms;
  }
}
