import { platformAnswer, withReceipt } from '../calls/answers.js';
import { storedAnswer } from '../calls/record-answer.js';
import { isMoved, SendFailure, succeeded, type Reply } from '../kit/http.js';
import { reportsFailure } from '../kit/read-back/compare.js';
import { iso } from '../lib/clock.js';
import { parseJson } from '../lib/json.js';
import { examine, READ_BACK_MS, type Budget } from '../read-back/read-back.js';
import type { Outcome } from '../receipts/receipt.js';
import { toStoredReply, type JournalEntry } from '../receipts/record.js';
import * as findings from '../receipts/wording.js';
import type { Entry } from './entry.js';
import type { Answer, RequestContext, Services } from './types.js';

/** Judges what came of a journalled write, by reading back whatever may have been stored. */
export function conclude(
  services: Services,
  job: RequestContext,
  entry: Entry,
  outcome: Reply | SendFailure,
): Promise<Answer> {
  const { settler, clock } = services;
  entry.mayHaveLeft = true;
  return settler.exclusively(entry.receipt.id, async () => {
    const journalled = entry.filed.evidence;
    if (!journalled) throw new Error('a write was sent without a journal entry');
    const reply = outcome instanceof SendFailure ? undefined : outcome;
    const { finding, evidence, isOpen } = firstImpression(job, entry.receipt.id, journalled, outcome);
    const next_check_at = isOpen ? iso(clock.now() + READ_BACK_MS) : undefined;
    await entry.record({ ...finding, upstream_status: reply?.status, next_check_at }, evidence);
    if (isOpen) await entry.store(await examine(services, job.account, entry.filed, budget(services, job)));
    if (isOpen) job.call.trace?.lap('readback');
    // When a lost publish has been found, the error that the platform gave is no longer the answer.
    const wasFound = !evidence.reply && entry.filed.evidence?.reply;
    return storedAnswer(job.target, entry.filed, reply && !wasFound ? platformAnswer(reply, job) : undefined);
  });
}

function firstImpression(
  { target, account }: RequestContext,
  id: string,
  sent: JournalEntry,
  outcome: Reply | SendFailure,
) {
  const { name } = target.remote.platform;
  const { readBack } = target.route;
  const as = (finding: Outcome, evidence: JournalEntry, isOpen = false) => ({ finding, evidence, isOpen });
  function unknown(why: string) {
    const diagnosis = `It was sent to ${name}, and may or may not have taken effect: ${why}.`;
    const isSought = readBack?.search !== undefined;
    return as(findings.unknown(id, diagnosis, isSought), sent, isSought);
  }

  if (outcome instanceof SendFailure) return unknown(outcome.message);
  const evidence = { ...sent, reply: toStoredReply(outcome) };
  // A server can fail after it has stored the post, and a 302 or 303 is how some report that they have.
  if (outcome.status >= 500 || (outcome.status >= 300 && outcome.status < 400 && !isMoved(outcome))) {
    return unknown(`it answered ${outcome.status}`);
  }
  if (!succeeded(outcome)) return as(findings.rejected(name, outcome.status), evidence);
  if (!readBack) return as(findings.unverifiable(name, 'it is not a kind of write that Postern reads back'), evidence);

  const accepted = { ...sent, reply: parseJson(outcome.body) };
  if (reportsFailure(accepted.reply)) return as(findings.gone(name, 'the body of its reply says otherwise'), evidence);
  const post_id = readBack.id(accepted);
  const isBlank = outcome.body.length === 0 || accepted.reply !== undefined;
  if (post_id === undefined && !(readBack.mayLackId && isBlank))
    return unknown(`its ${outcome.status} names no new item`);
  const awaits = readBack.awaits?.(accepted);
  const pending = { ...findings.pending(name, id, 'the read-back has not finished'), post_id };
  return as(pending, { ...evidence, awaits: awaits && `${account.identity}/${awaits}` }, true);
}

function budget({ clock }: Services, { preferences: { waitMs }, arrivedAt, waiting }: RequestContext): Budget {
  return { until: waitMs === undefined ? clock.now() + READ_BACK_MS : arrivedAt + waitMs, waiting };
}

/** Passes on the reply to a request that answers an earlier publish, with that publish's receipt as it then stands. */
export async function settleEarlier(
  services: Services,
  job: RequestContext,
  reply: Reply,
): Promise<Answer | undefined> {
  const key = job.target.route.settles?.(job.task.json);
  const receipt = key === undefined ? undefined : await services.receipts.awaiting(`${job.account.identity}/${key}`);
  // Any other status is about this request, and leaves the publish as it was.
  if (!receipt || !(succeeded(reply) || [400, 410].includes(reply.status))) return undefined;
  const answered = succeeded(reply) && !reportsFailure(parseJson(reply.body));
  const filed = await services.settler.check(receipt.id, answered ? budget(services, job) : undefined, (stored) => ({
    ...stored,
    evidence: stored.evidence && { ...stored.evidence, answered: answered || stored.evidence.answered === true },
  }));
  job.call.trace?.lap('readback');
  const theirs = platformAnswer(reply, job);
  const asPublish = { ...job.target, route: { ...job.target.route, kind: 'publish' as const } };
  return succeeded(reply) ? storedAnswer(asPublish, filed, theirs) : withReceipt(theirs, filed.receipt);
}
