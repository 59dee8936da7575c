// The pipeline's small stages. `pipeline.ts` gives their order.
import { sendAsAccount } from '../accounts/send.js';
import { jsonAnswer, platformAnswer, recordAnswer } from '../calls/index.js';
import type { Handler, RequestCheck, Stage } from '../calls/index.js';
import type { Reporter } from '../delivery/reporter.js';
import { within, type Clock, type Tasks } from '../lib/index.js';
import type { Streams } from '../streams/streams.js';

/** Some clients send a publish again after a fixed time, so they get its receipt by then, however it stands. */
export const answerInTime =
  (clock: Clock): Stage =>
  (context, next) => {
    const { target, preferences, write } = context;
    const seconds = target.route.answerWithinSeconds;
    if (!write || !seconds || preferences.waitMs !== undefined) return next(context);
    // It outlives its answer, and from then on the caller's hanging up must not end it.
    const { signal } = context;
    const own = (context.controller = new AbortController());
    const abort = () => own.abort(signal.reason);
    if (signal.aborted) abort();
    else signal.addEventListener('abort', abort);
    return within(clock, seconds * 1000, next(context))
      .then(async (answer) => answer ?? recordAnswer(target, await write.announce()))
      .finally(() => signal.removeEventListener('abort', abort));
  };

/** Has a stop abort the request's waits, and wait for the rest of it. */
export const trackAsTask =
  (tasks: Tasks): Stage =>
  (context, next) => {
    const { write, controller } = context;
    return tasks.run(() => (write ? next(context).finally(() => write.finish()) : next(context)), controller);
  };

/** Notes the answer: in the request's trace, in the audit trail if it is a write's, and among the open streams. */
export const observe =
  (streams: Streams, reporter: Reporter): Stage =>
  async (context, next) => {
    const answer = await next(context);
    const { request, target, foundAccount } = context;
    if (foundAccount) streams.add(answer, request.caller, foundAccount);
    const { trace } = request;
    if (trace) {
      trace.platform = target.remote.platform.id;
      trace.account = foundAccount?.record.name;
      trace.action = target.route.action ?? target.route.kind;
      trace.receipt = answer.receipt;
    }
    reporter.audit(context, answer);
    return answer;
  };

/** Turns whatever a later stage throws into an answer, and ends the write's record with it. */
export const answerRefusals =
  (reporter: Reporter): Stage =>
  async (context, next) => {
    try {
      return await next(context);
    } catch (error) {
      context.request.trace?.lap('gate');
      return reporter.refuse(context, reporter.asRefusal(error, context));
    }
  };

export const checkOwnHeaders: Stage = (context, next) => {
  if (context.preferences.fault) throw context.preferences.fault;
  return next(context);
};

export const runChecks =
  (checks: RequestCheck[]): Stage =>
  async (context, next) => {
    for (const check of checks) {
      const checking = check(context);
      if (checking) await checking;
    }
    return await next(context);
  };

/** For a route that Postern answers itself, such as a login step. */
export const answerLocally: Stage = (context, next) => {
  const { answer } = context.target.route;
  return answer ? Promise.resolve(answer(context.routeContext())).then((json) => jsonAnswer(200, json)) : next(context);
};

export const forwardRead: Handler = async (context) =>
  platformAnswer(await sendAsAccount(context.account, context.toSend()), context);
