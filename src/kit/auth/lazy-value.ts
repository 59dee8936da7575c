import { Refusal } from '../../lib/errors.js';
import { singleFlight } from '../../lib/single-flight.js';
import type { SessionContext } from './session.js';

const RETRY_MS = 60_000;

export interface LazyValue<T> {
  readonly value: T | undefined;
  /** Asks the platform, unless the answer is known or asking has just failed. It never throws a `Refusal`. */
  load(): Promise<void>;
}

/** Something about an account that does not change, such as its age, and that a request can do without. */
export function lazyValue<T>(link: SessionContext, ask: () => Promise<T>): LazyValue<T> {
  let value: T | undefined;
  let askedAt = -Infinity;
  return {
    get value() {
      return value;
    },
    load: singleFlight(async () => {
      if (value !== undefined || link.now() - askedAt < RETRY_MS) return;
      askedAt = link.now();
      try {
        value = await ask();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }),
  };
}
