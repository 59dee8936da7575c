// The pipeline's small stages. `pipeline.ts` gives their order.
import { asRefusal } from '../accounts/failures.js';
import { sendAsAccount } from '../accounts/send.js';
import type { Audit } from '../audit/audit.js';
import { jsonAnswer, platformAnswer } from '../calls/answers.js';
import type { Stage } from '../calls/context.js';
import { recordAnswer } from '../calls/record-answer.js';
import { auditWrite, refuse } from '../delivery/reporting.js';
import { isRead } from '../kit/route.js';
import { within, type Clock } from '../lib/clock.js';
import type { Log } from '../lib/log.js';
import type { Tasks } from '../lib/tasks.js';
import type { Streams } from '../streams/streams.js';
import type { Secrets } from '../vault/secrets.js';

/** Some clients send a publish again after a fixed time, so they get its receipt by then, however it stands. */
export const answerInTime =
  (clock: Clock): Stage =>
  async (context, next) => {
    const { target, preferences, write } = context;
    const seconds = target.route.answerWithinSeconds;
    if (!write || !seconds || preferences.waitMs !== undefined) return next(context);
    return (await within(clock, seconds * 1000, next(context))) ?? recordAnswer(target, await write.announce());
  };

/** Has a stop abort the request's waits, and wait for the rest of it. */
export const trackAsTask =
  (tasks: Tasks): Stage =>
  (context, next) =>
    tasks.run(() => next(context).finally(() => context.write?.finish()), context.controller);

export interface ObserveParts {
  streams: Streams;
  audit: Audit;
  secrets: Secrets;
}

/** Notes the answer: in the request's trace, in the audit trail if it is a write's, and among the open streams. */
export const observe =
  (parts: ObserveParts): Stage =>
  async (context, next) => {
    const answer = await next(context);
    const { request, target, foundAccount } = context;
    if (foundAccount) parts.streams.add(answer, request.caller, foundAccount);
    request.trace?.describe({
      platform: target.remote.platform.id,
      account: foundAccount?.record.name,
      action: target.route.action ?? target.route.kind,
      state: answer.receipt?.state,
      receipt: answer.receipt?.id,
    });
    if (context.isWrite) auditWrite(parts, context, answer);
    return answer;
  };

/** Turns whatever a later stage throws into an answer, and ends the write's record with it. */
export const answerRefusals =
  (secrets: Secrets, log: Log): Stage =>
  async (context, next) => {
    try {
      return await next(context);
    } catch (error) {
      context.request.trace?.lap('gate');
      return refuse(context, asRefusal(error, context.target, log), secrets);
    }
  };

export const checkOwnHeaders: Stage = (context, next) => {
  if (context.preferences.fault) throw context.preferences.fault;
  return next(context);
};

/** For a route that Postern answers itself, such as a login step. */
export const answerLocally: Stage = async (context, next) => {
  const { answer } = context.target.route;
  return answer ? jsonAnswer(200, await answer(context.routeContext())) : next(context);
};

/** A read that the policy holds, such as a search by POST, goes on as a write does. */
export const forwardRead: Stage = async (context, next) => {
  if (!isRead(context.target.route) || context.holdReason !== undefined) return next(context);
  return platformAnswer(await sendAsAccount(context.account, context.toSend()), context);
};
