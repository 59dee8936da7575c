import { asRefusal } from '../accounts/failures.js';
import { exchange } from '../accounts/send.js';
import { platformAnswer, refusalAnswer, withReceipt } from '../calls/answers.js';
import { storedAnswer } from '../calls/record-answer.js';
import { checkUnique } from '../delivery/unique-text.js';
import { SendFailure, type Reply } from '../kit/http.js';
import { isRead } from '../kit/route.js';
import { iso } from '../lib/clock.js';
import { Refusal } from '../lib/errors.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import * as findings from '../receipts/wording.js';
import { conclude, settleEarlier } from './conclude.js';
import { Entry } from './entry.js';
import type { Answer, RequestContext, Services } from './types.js';

const BLOCKED = ['RATE_LIMITED', 'OUTSIDE_ALLOWED_TIME_WINDOW'];
/** What a write that is already in the outbox also waits out. */
const PASSING = [...BLOCKED, 'UPSTREAM_UNREACHABLE', 'UNAVAILABLE', 'AUTH_FAILED', 'INTERNAL_ERROR'];

/** Gate, journal, send and read back; or, if it is blocked and may wait there, the outbox. */
export async function deliver(services: Services, job: RequestContext, entry: Entry | undefined): Promise<Answer> {
  const { gate, outbox } = services;
  const { call, target, account, task, preferences, heldBecause } = job;
  const { route, remote } = target;
  const parked = entry?.parked;
  const mayQueue = preferences.mayQueue && !isRead(route) && call.method !== 'GET';
  /** Any write that is kept for later gets a receipt. */
  async function keep(store: (own: Entry) => Promise<void>): Promise<Answer> {
    const own = entry ?? new Entry(services, target, call.caller);
    own.by(account);
    await store(own);
    return storedAnswer(target, own.filed);
  }
  const queue = (why: Refusal | undefined) =>
    keep(async (own) => outbox.add(job, own, why, await checkUnique(services, job, own.receipt.id)));

  if (parked && parked.identity !== account.identity) {
    const message = `${account.key} has been given other credentials since this was accepted. Nothing was sent.`;
    throw new Refusal('POLICY_DENIED', message, 'Send it again if it is still wanted.');
  }
  if (route.unique) await checkUnique(services, job, entry?.receipt.id);
  if (heldBecause !== undefined) return keep((own) => outbox.hold(job, own, heldBecause));
  if (mayQueue) await outbox.loaded;
  if (mayQueue && !parked && outbox.ahead(account, route) > 0) return queue(undefined);

  const until = job.arrivedAt + (preferences.waitMs ?? (mayQueue || parked ? 0 : DEFAULT_WAIT_MS));
  let reply: Reply;
  try {
    reply = await exchange(gate, account, {
      route,
      task,
      trace: call.trace,
      request: task.request,
      patience: { until, waiting: job.waiting },
      journal:
        entry &&
        (async (note) => entry.journal(target, task.json, note, await checkUnique(services, job, entry.receipt.id))),
    });
  } catch (error) {
    if (entry && error instanceof SendFailure && error.sent) return conclude(services, job, entry, error);
    const refusal = asRefusal(error, target, services.log);
    // A refusal of its own, or a send that never began, leaves no doubt. Any other error after the journal does.
    if (entry?.filed.evidence)
      entry.mayHaveLeft =
        refusal.code === 'OUTCOME_UNKNOWN' || !(error instanceof Refusal || error instanceof SendFailure);
    if (parked) throw refusal;
    if (entry?.isAnnounced && job.waiting.isEnded && !entry.mayHaveLeft) return queue(undefined);
    if ((mayQueue || entry?.isAnnounced) && BLOCKED.includes(refusal.code)) return queue(refusal);
    throw refusal;
  }

  if (parked && reply.status === 429 && !remote.platform.isNoLimit?.(reply))
    return outbox.postpone(target, entry, parked, undefined);
  const own = entry ? await conclude(services, job, entry, reply) : platformAnswer(reply, job);
  // It has been sent, so a failure to settle the other must not take the place of its answer.
  return (route.settles && (await settleEarlier(services, job, reply).catch(() => undefined))) ?? own;
}

/** Records and answers a refusal. Nothing was sent, unless the record says that it may have been. */
export async function refuse(
  { outbox, clock }: Services,
  target: RequestContext['target'],
  entry: Entry | undefined,
  refusal: Refusal,
): Promise<Answer> {
  if (!entry) return refusalAnswer(refusal, target);
  if (entry.mayHaveLeft) return storedAnswer(target, entry.filed);
  const { parked } = entry;
  if (parked && PASSING.includes(refusal.code)) return outbox.postpone(target, entry, parked, refusal);
  await entry.record({ ...findings.refused(refusal), send_at: parked && iso(clock.now()) }, undefined);
  return withReceipt(refusalAnswer(refusal, target), entry.receipt);
}
