import { elapsed, Refusal, singleFlight } from '../../lib/index.js';
import type { SessionContext } from './session.js';

const RETRY_MS = 60_000;

export interface LazyValue<T> {
  readonly value: T | undefined;
  /** Fetches the value, unless it is known or the last try failed within a minute. Never throws a `Refusal`. */
  load(): Promise<void>;
}

/** A fixed fact about an account, such as its creation time, fetched on demand. Requests can proceed without it. */
export function lazyValue<T>(context: SessionContext, fetchValue: () => Promise<T>): LazyValue<T> {
  let value: T | undefined;
  let lastTryAt = -Infinity;
  return {
    get value() {
      return value;
    },
    load: singleFlight(async () => {
      if (value !== undefined || elapsed(lastTryAt, context.now()) < RETRY_MS) return;
      lastTryAt = context.now();
      try {
        value = await fetchValue();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }),
  };
}
