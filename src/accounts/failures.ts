import { isRead, SendFailure, type Route } from '../kit/index.js';
import { errorCode, reason, Refusal, type Log } from '../lib/index.js';
import { storeFailure, StoreUnavailable } from '../store/store.js';
import type { Remote } from './remote.js';

export const mayHaveBeenSent = (error: unknown): boolean =>
  error instanceof SendFailure ? error.sent : !(error instanceof Refusal);

export function unreachable(remote: Remote, why: string, origin?: string): Refusal {
  const message = `Cannot reach ${remote.platform.name} at ${remote.origin(origin)}: ${why}. Nothing was sent.`;
  const hint = 'It is safe to send the same request again in a moment. If this lasts, tell the operator.';
  return new Refusal('UPSTREAM_UNREACHABLE', message, hint);
}

/** Puts whatever ended a request into the words of a refusal. */
export function asRefusal(error: unknown, { remote, route }: { remote: Remote; route: Route }, log: Log): Refusal {
  if (!(error instanceof SendFailure)) return ownFailure(error, log);
  if (error.refusal) {
    const { code, message, hint, details } = error.refusal;
    const brokenOff = message.replace('Nothing was sent.', 'The upload was broken off, unfinished.');
    return new Refusal(code, brokenOff, hint, { details });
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

/** The same for an error that is not a platform's. */
export function ownFailure(error: unknown, log: Log): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof StoreUnavailable || errorCode(error)?.startsWith('SQLITE_')) return storeFailure(error, log);
  log.error(error instanceof Error ? (error.stack ?? error.message) : reason(error));
  return new Refusal('INTERNAL_ERROR', 'Postern failed to handle the request.', 'Ask the operator to read its log.');
}
