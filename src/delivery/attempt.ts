// One try at sending a write, for a live request and for the outbox alike: wait for the rate limits, journal,
// send, read back. A write whose reply is lost stays `unknown`: Postern searches for it, answers 504 unless it finds it,
// and never sends it again. `receipts/transitions.ts` has the states, and `calls/record-answer.ts` their answers.
import { asRefusal, ownFailure } from '../accounts/failures.js';
import { sendAsAccount } from '../accounts/send.js';
import { platformAnswer, recordAnswer, withReceipt, type Answer, type RequestContext } from '../calls/index.js';
import { isMoved, reportsFailure, SendFailure, succeeded, type Reply } from '../kit/index.js';
import { parseJson, Refusal, type Clock, type JsonObject, type Log } from '../lib/index.js';
import type { Checker } from '../read-back/checker.js';
import type { ReadBack, ReadBackOptions } from '../read-back/read-back.js';
import { READ_BACK_MS, toStoredReply } from '../receipts/index.js';
import type { ActiveWrite, Fingerprints, Receipts, SendEvent } from '../receipts/index.js';
import { checkUniqueText } from './unique-text.js';

/** Only `concluded` can have had an effect. After the other two, the caller decides whether the write waits or ends. */
export type AttemptResult =
  | { is: 'concluded'; answer: Answer }
  /** The platform's own 429. To end the write with it, pass it to `conclude`. */
  | { is: 'throttled'; reply: Reply }
  | { is: 'refused'; refusal: Refusal };

interface Parts {
  readBack: ReadBack;
  checker: Checker;
  receipts: Receipts;
  fingerprints: Fingerprints;
  clock: Clock;
  log: Log;
}

export class WriteSender {
  constructor(private readonly parts: Parts) {}

  /** It waits for its slot until `deadline`. A write that gets a receipt is on disk as `unknown` before it is sent. */
  async attempt(context: RequestContext, deadline: number): Promise<AttemptResult> {
    const { account, target, write } = context;
    const journal = write && ((note: JsonObject = {}) => this.#journal(context, write, note));
    let reply: Reply;
    try {
      reply = await sendAsAccount(account, context.toSend(deadline, journal));
    } catch (error) {
      if (write && error instanceof SendFailure && error.sent)
        return { is: 'concluded', answer: await this.#recordAndReadBack(context, write, error) };
      const refusal = asRefusal(error, target, this.parts.log);
      // A refusal, or a send that never began, leaves no doubt. After any other error the journal entry stands.
      const hadNoEffect =
        (error instanceof Refusal || error instanceof SendFailure) && refusal.code !== 'OUTCOME_UNKNOWN';
      if (write?.record.journal && !hadNoEffect) return { is: 'concluded', answer: recordAnswer(target, write.record) };
      return { is: 'refused', refusal };
    }
    if (reply.status === 429 && !target.remote.platform.isNoLimit?.(reply)) return { is: 'throttled', reply };
    return { is: 'concluded', answer: await this.conclude(context, reply) };
  }

  /** Records the platform's reply, reads the write back, and gives the agent's answer. */
  async conclude(context: RequestContext, reply: Reply): Promise<Answer> {
    const { write } = context;
    const answer = write ? await this.#recordAndReadBack(context, write, reply) : platformAnswer(reply, context);
    // The write has been sent, so a failure to settle an earlier one must not take the place of its answer.
    return (await this.#settleChallenge(context, reply).catch(() => undefined)) ?? answer;
  }

  async #journal(context: RequestContext, write: ActiveWrite, note: JsonObject): Promise<void> {
    const { remote, route, key = '', params } = context.target;
    const texts = await checkUniqueText(this.parts.fingerprints, context);
    const journal = {
      route: key,
      params,
      sent: context.json,
      note,
      sentAt: this.parts.clock.now(),
      offset: remote.clock.offset?.[0],
    };
    const [platform, canSearch] = [remote.platform.name, route.readBack?.search !== undefined];
    await write.commit({ type: 'sending', platform, journal, timeoutMs: remote.timeoutMs, canSearch }, texts);
  }

  /**
   * Reads back whatever the platform may have stored. If the reply was lost, that is a search among the account's own
   * recent items. A write that is still open afterwards has a `next_check_at`, and `CheckScheduler` takes it from there.
   */
  async #recordAndReadBack(context: RequestContext, write: ActiveWrite, outcome: Reply | SendFailure): Promise<Answer> {
    const { readBack, checker, log } = this.parts;
    const { account, target } = context;
    try {
      return await checker.exclusively(write.id, async () => {
        const event = replyEvent(context, write.record.journal?.note ?? {}, outcome);
        await write.report(event);
        const needsReadBack = write.record.receipt.next_check_at !== undefined;
        if (needsReadBack) {
          await write.report(...(await readBack(account, write.record, this.#readBackOptions(context))));
          context.request.trace?.lap('readback');
        }
        // When a lost write has been found, the error that the platform gave is no longer the answer.
        const wasFound = event.type === 'lost' && write.record.journal?.reply !== undefined;
        const theirs = outcome instanceof SendFailure || wasFound ? undefined : platformAnswer(outcome, context);
        return recordAnswer(target, write.record, theirs);
      });
    } catch (error) {
      // The write may have had its effect, so the error is logged and the record as it stands is the answer.
      ownFailure(error, log);
      return recordAnswer(target, write.record);
    }
  }

  /** If the request answers the challenge of an earlier publish, gives its reply with that publish's new receipt. */
  async #settleChallenge(context: RequestContext, reply: Reply): Promise<Answer | undefined> {
    const { checker, receipts, clock } = this.parts;
    const { account, target } = context;
    const key = target.route.settles?.(context.json);
    // Any other status is about this request, and leaves the publish as it was.
    if (key === undefined || !(succeeded(reply) || [400, 410].includes(reply.status))) return undefined;
    const publish = await receipts.awaiting(`${account.identity}/${key}`);
    if (!publish) return undefined;

    const isAccepted = succeeded(reply) && !reportsFailure(parseJson(reply.body));
    const options = isAccepted ? this.#readBackOptions(context) : undefined;
    const record = await checker.check(publish.id, options, [{ type: 'answered', isAccepted, at: clock.now() }]);
    context.request.trace?.lap('readback');
    const theirs = platformAnswer(reply, context);
    if (!succeeded(reply)) return withReceipt(theirs, record.receipt);
    return recordAnswer({ ...target, route: { ...target.route, kind: 'publish' } }, record, theirs);
  }

  #readBackOptions(context: RequestContext): ReadBackOptions {
    const hasWait = context.preferences.waitMs !== undefined;
    return { deadline: hasWait ? context.deadline() : this.parts.clock.now() + READ_BACK_MS, signal: context.signal };
  }
}

/** What a reply, or the lack of one, says about a write. */
function replyEvent(
  { target, account, json }: RequestContext,
  note: JsonObject,
  outcome: Reply | SendFailure,
): SendEvent {
  const [platform, rule] = [target.remote.platform.name, target.route.readBack];
  const lost = (why: string, status?: number): SendEvent => ({
    type: 'lost',
    platform,
    why,
    status,
    canSearch: rule?.search !== undefined,
  });
  if (outcome instanceof SendFailure) return lost(outcome.message);

  // A server can fail after it has stored the post, and a 302 or 303 is how some report that they have.
  const { status, body } = outcome;
  const isSeeOther = status >= 300 && status < 400 && !isMoved(outcome);
  if (status >= 500 || isSeeOther) return lost(`it answered ${status}`, status);

  const reply = toStoredReply(outcome);
  if (!succeeded(outcome)) return { type: 'rejected', platform, reply };
  if (!rule) return { type: 'acknowledged', platform, reply };
  const accepted = { sent: json, params: target.params, note, reply: parseJson(body) };
  if (reportsFailure(accepted.reply)) return { type: 'declined', platform, reply };

  const postId = rule.id(accepted);
  const isIdOptional = rule.mayLackId && (body.length === 0 || accepted.reply !== undefined);
  if (postId === undefined && !isIdOptional) return lost(`its ${status} names no new item`, status);
  const challenge = rule.awaits?.(accepted);
  return { type: 'replied', platform, reply, postId, awaits: challenge && `${account.identity}/${challenge}` };
}
