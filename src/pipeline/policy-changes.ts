// A new policy also holds for requests that passed the old one and are still open. The outbox checks its own.
import { Readable } from 'node:stream';
import type { Policy } from '../access/policy.js';
import type { Handler, RequestContext, Stage } from '../calls/index.js';
import { Refusal } from '../lib/index.js';
import { holdReasonOf } from './checks.js';

/** A write can wait for its slot for hours. Aborting it ends that wait, and never a send. */
export const endWaitWhenDisallowed =
  (policy: Policy): Stage =>
  (context, next) => {
    const stopWatching = policy.onChange(() => {
      const refusal = refusalNow(policy, context);
      if (refusal) context.controller.abort(refusal);
    });
    return next(context).finally(stopWatching);
  };

export const closeWhenDenied =
  (policy: Policy, openStream: Handler): Handler =>
  async (context) => {
    const answer = await openStream(context);
    const { relay, body } = answer;
    const stream = body instanceof Readable && !body.closed ? body : undefined;
    if (!relay && !stream) return answer;
    function closeIfDenied(): void {
      const refusal = refusalNow(policy, context);
      if (!refusal) return;
      relay?.close(refusal.code, true);
      stream?.destroy();
    }
    const stopWatching = policy.onChange(closeIfDenied);
    relay?.onClose(stopWatching);
    stream?.once('close', stopWatching);
    // The policy may have changed while the stream was being opened.
    closeIfDenied();
    return answer;
  };

function refusalNow(policy: Policy, context: RequestContext): Refusal | undefined {
  try {
    const holdReason = holdReasonOf(policy, context, context.accountName);
    if (holdReason === undefined || context.holdReason !== undefined) return undefined;
    const message = `The policy changed while this request waited. ${holdReason} Nothing was sent.`;
    return new Refusal('POLICY_DENIED', message, "Send it again, and it will wait for the operator's approval.");
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
