// The stages that take a live write from its acceptance to its answer.
import { callerName } from '../access/callers.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import type { Handler, RequestContext, Stage } from '../calls/context.js';
import { recordAnswer } from '../calls/record-answer.js';
import type { Answer } from '../calls/request.js';
import type { Clock } from '../lib/clock.js';
import type { Refusal } from '../lib/errors.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import { BLOCKED } from '../limits/refusal.js';
import type { OpenWrite } from '../receipts/active-write.js';
import type { Fingerprints } from '../receipts/fingerprints.js';
import type { WriteRecord } from '../receipts/record.js';
import { draftRecord } from '../receipts/transitions.js';
import type { WriteSender } from './attempt.js';
import type { Deduplicator } from './deduplicator.js';
import type { HeldWrites } from './held.js';
import type { Outbox } from './outbox/outbox.js';
import { checkUniqueText } from './unique-text.js';

/** Starts the record of a write that gets a receipt: a publish, or any write with an `Idempotency-Key`. */
export const openRecord =
  (openWrite: OpenWrite): Stage =>
  (context, next) => {
    const { target, preferences } = context;
    const getsReceipt = target.route.kind === 'publish' || preferences.idempotencyKey !== undefined;
    if (getsReceipt && context.isWrite && !target.route.isSignUp) context.write = openWrite(draftFor(context));
    return next(context);
  };

export const deduplicate =
  (deduplicator: Deduplicator): Stage =>
  (context, next) =>
    context.write ? deduplicator.once(context, context.write, () => next(context)) : next(context);

export const refuseRepeatedText =
  (parts: { fingerprints: Fingerprints; clock: Clock }): Stage =>
  async (context, next) => {
    await checkUniqueText(parts, context);
    return next(context);
  };

export const holdForApproval =
  (held: HeldWrites, openWrite: OpenWrite): Stage =>
  async (context, next) => {
    if (context.holdReason === undefined) return next(context);
    const write = context.write ?? openWrite(draftFor(context));
    await held.hold(context, write, context.holdReason);
    return recordAnswer(context.target, write.record);
  };

export interface SendParts {
  writeSender: WriteSender;
  outbox: Outbox;
  openWrite: OpenWrite;
  fingerprints: Fingerprints;
  clock: Clock;
}

/** Makes one attempt. A write that is blocked goes into the outbox, if its caller allows that. */
export function sendOrQueue(parts: SendParts): Handler {
  const { writeSender, outbox, openWrite } = parts;

  /** Any write that is kept for later gets a receipt. */
  async function queue(context: RequestContext, blockedBy?: Refusal): Promise<Answer> {
    const write = context.write ?? openWrite(draftFor(context));
    await outbox.add(context, write, blockedBy, await checkUniqueText(parts, context));
    return recordAnswer(context.target, write.record);
  }

  return async (context) => {
    const { account, target, request, preferences, write } = context;
    const mayQueue = preferences.mayQueue && request.method !== 'GET';
    if (mayQueue) await outbox.loaded;
    if (mayQueue && outbox.ahead(account, target.route) > 0) return queue(context);

    const result = await writeSender.attempt(context, context.deadline(mayQueue ? 0 : DEFAULT_WAIT_MS));
    if (result.is === 'answered') return result.answer;
    if (result.is === 'throttled') return writeSender.conclude(context, result.reply);

    // Somebody has been told that an accepted write is queued, so it is not dropped, even if its own caller has gone.
    const isPromised = write?.hasBeen('accepted') === true;
    if (isPromised && context.signal.aborted) return queue(context);
    if ((mayQueue || isPromised) && BLOCKED.includes(result.refusal.code)) return queue(context, result.refusal);
    throw result.refusal;
  };
}

function draftFor({ target, request, foundAccount, arrivedAt }: RequestContext): WriteRecord {
  const subject = {
    platform: target.remote.platform.id,
    account: foundAccount?.record.name ?? target.accountName ?? DEFAULT_ACCOUNT,
    caller: callerName(request.caller),
    action: target.route.action,
  };
  return draftRecord(subject, arrivedAt);
}
