import { reason, Refusal } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { StoreUnavailable } from './store.js';

export function storeFailure(error: unknown, log: Log): Refusal {
  // An outage is logged once, by the store.
  if (error instanceof StoreUnavailable) {
    const message = `Postern cannot use its store: ${reason(error)}. Nothing was sent.`;
    return new Refusal('UNAVAILABLE', message, 'Send it again in a moment. If this lasts, tell the operator.', {
      retryAfterSeconds: 2,
    });
  }
  log.error(`The store has failed: ${reason(error)}.`);
  const message = `Postern cannot keep its records (${reason(error)}). Nothing was sent.`;
  return new Refusal('UNAVAILABLE', message, 'Ask the operator to check its disk, then send it again.');
}
