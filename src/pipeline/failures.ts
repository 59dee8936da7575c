import { unreachable } from '../accounts/account.js';
import { errorCode, reason, Refusal } from '../errors.js';
import type { Log } from '../lib/log.js';
import { isRead } from '../platforms/rows.js';
import { StoreUnavailable } from '../store/store.js';
import { SendFailure } from '../upstream/types.js';
import type { Target } from './target.js';

/** Puts whatever ended a request into the words of a refusal. */
export function asRefusal(error: unknown, { remote, route }: Pick<Target, 'remote' | 'route'>, log: Log): Refusal {
  if (!(error instanceof SendFailure)) return ownFailure(error, log);
  if (error.refusal) {
    const { code, message, hint } = error.refusal;
    return new Refusal(code, message.replace('Nothing was sent.', 'The upload was broken off, unfinished.'), hint);
  }
  if (!error.sent) return unreachable(remote, error.message, route.origin);
  return new Refusal(
    'OUTCOME_UNKNOWN',
    `The request was sent to ${remote.platform.name}, and no usable answer came: ${error.message}.`,
    isRead(route)
      ? 'Send it again in a moment.'
      : `It may have taken effect${route.kind === 'toggle' ? ', and a second one would undo it' : ''}. ` +
          'Read the present state from the platform before you send it again.',
  );
}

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

/** The same for an error that is not a platform's. */
export function ownFailure(error: unknown, log: Log): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof StoreUnavailable || errorCode(error)?.startsWith('SQLITE_')) return storeFailure(error, log);
  log.error(error instanceof Error ? (error.stack ?? error.message) : reason(error));
  return new Refusal('INTERNAL_ERROR', 'Postern failed to handle the request.', 'Ask the operator to read its log.');
}
