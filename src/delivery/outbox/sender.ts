import type { Callers } from '../../access/callers.js';
import { asRefusal } from '../../accounts/failures.js';
import type { Remotes } from '../../accounts/remote.js';
import type { Audit } from '../../audit/audit.js';
import { RequestContext, type RequestCheck } from '../../calls/context.js';
import { readPreferences } from '../../calls/preferences.js';
import { recordAnswer } from '../../calls/record-answer.js';
import type { Answer } from '../../calls/request.js';
import { findTarget } from '../../calls/target.js';
import type { Clock } from '../../lib/clock.js';
import { reason, Refusal, type ErrorCode } from '../../lib/errors.js';
import type { Lease } from '../../lib/lease.js';
import type { Log } from '../../lib/log.js';
import type { Tasks } from '../../lib/tasks.js';
import { BLOCKED } from '../../limits/refusal.js';
import type { ActiveWrite, OpenWrite } from '../../receipts/active-write.js';
import type { Fingerprints } from '../../receipts/fingerprints.js';
import type { Receipts } from '../../receipts/receipts.js';
import type { QueuedRequest, WriteRecord } from '../../receipts/record.js';
import type { Peers } from '../../store/peers.js';
import { takeWithin } from '../../store/retry.js';
import { StoreUnavailable } from '../../store/store.js';
import type { Secrets } from '../../vault/secrets.js';
import type { WriteSender } from '../attempt.js';
import type { HeldWrites } from '../held.js';
import { auditWrite, refuse, withdraw } from '../reporting.js';
import { checkUniqueText } from '../unique-text.js';
import { toAgentRequest } from './queued-request.js';

/** After a failure that names no time, a write is tried again after a tenth of its age, within these bounds. */
const BACK_OFF_MS = { least: 5000, most: 300_000 };
/** After the platform's own 429 (the gate then knows how long to wait), or while another replica works on the lane. */
const SOON_MS = 1000;

/** Refusals that a queued write waits out. */
const TEMPORARY: ErrorCode[] = [...BLOCKED, 'UPSTREAM_UNREACHABLE', 'UNAVAILABLE', 'AUTH_FAILED', 'INTERNAL_ERROR'];

interface Parts {
  /** The checks that a live request passes. */
  checks: RequestCheck[];
  writeSender: WriteSender;
  held: HeldWrites;
  openWrite: OpenWrite;
  remotes: Remotes;
  callers: Callers;
  receipts: Receipts;
  fingerprints: Fingerprints;
  audit: Audit;
  secrets: Secrets;
  peers: Peers;
  tasks: Tasks;
  clock: Clock;
  log: Log;
}

/** Sends a write from the outbox: it authorizes it again, by the rules as they now stand, and makes one attempt. */
export class OutboxSender {
  constructor(private readonly parts: Parts) {}

  /** Gives the time at which to try it again, or nothing if it has left the outbox. It never rejects. */
  async send(id: string, lane: string): Promise<number | undefined> {
    const { receipts, peers, clock, tasks, log } = this.parts;
    let lease: Lease | undefined;
    try {
      lease = await takeWithin(peers, `lane ${lane}`, 0);
      if (!lease) return clock.now() + SOON_MS;
      const record = await receipts.get(id);
      if (record?.receipt.state !== 'queued' || !record.request) return undefined;
      await this.#sendOrEnd(record, record.request, lease);

      const { state, send_at = '' } = (await receipts.get(id))?.receipt ?? {};
      if (state !== 'queued') return undefined;
      return Math.min(Math.max(Date.parse(send_at), clock.now() + SOON_MS), record.request.expiresAt);
    } catch (error) {
      if (error instanceof StoreUnavailable) return clock.now() + SOON_MS;
      if (!tasks.isStopped) log.error(`Cannot send ${id} from the outbox: ${reason(error)}.`);
      return clock.now() + BACK_OFF_MS.least;
    } finally {
      await lease?.release();
    }
  }

  async #sendOrEnd(record: WriteRecord, queued: QueuedRequest, lease: Lease): Promise<unknown> {
    const { remotes, openWrite, tasks, clock, log } = this.parts;
    const { id, platform } = record.receipt;
    if (clock.now() >= queued.expiresAt)
      return withdraw(this.parts, id, 'expired', 'It expired in the outbox before it could go out.');
    if (!remotes.has(platform))
      return withdraw(this.parts, id, 'cancelled', 'Its platform is no longer in the config.');

    const request = toAgentRequest(queued);
    const target = findTarget(remotes, request);
    const context = new RequestContext(request, target, readPreferences(request), new AbortController(), clock.now());
    const write = (context.write = openWrite(record, [lease]));
    return tasks.run(async () => {
      try {
        const answer = await this.#attempt(context, write, queued).catch((error: unknown) =>
          this.#postponeOrRefuse(context, write, queued, asRefusal(error, target, log)),
        );
        if (answer && context.isWrite) auditWrite(this.parts, context, answer);
      } finally {
        await write.finish();
      }
    }, context.controller);
  }

  /** Gives no answer if the write is back in the outbox. */
  async #attempt(context: RequestContext, write: ActiveWrite, queued: QueuedRequest): Promise<Answer | undefined> {
    const { checks, callers, held, writeSender, clock } = this.parts;
    context.request.caller = await callers.named(queued.caller, queued.callerSince);
    for (const check of checks) await check(context);
    if (context.account.identity !== queued.identity) {
      const message = `${context.account.key} has been given other credentials since this was accepted. Nothing was sent.`;
      throw new Refusal('POLICY_DENIED', message, 'Send it again if it is still wanted.');
    }
    await checkUniqueText(this.parts, context);
    if (context.holdReason !== undefined && !queued.isApproved) {
      await held.hold(context, write, context.holdReason);
      return recordAnswer(context.target, write.record);
    }

    const result = await writeSender.attempt(context, context.arrivedAt);
    if (result.is === 'answered') return result.answer;
    if (result.is === 'refused') throw result.refusal;
    const why = 'The platform asked for a pause.';
    await write.commit({ type: 'queued', request: queued, why, sendAt: clock.now() + SOON_MS });
    return undefined;
  }

  async #postponeOrRefuse(context: RequestContext, write: ActiveWrite, queued: QueuedRequest, refusal: Refusal) {
    if (!TEMPORARY.includes(refusal.code)) return refuse(context, refusal, this.parts.secrets);
    const now = this.parts.clock.now();
    const age = now - Date.parse(write.record.receipt.created_at);
    const backOffMs = Math.min(Math.max(age / 10, BACK_OFF_MS.least), BACK_OFF_MS.most);
    const waitMs = refusal.retryAfterSeconds === undefined ? backOffMs : refusal.retryAfterSeconds * 1000;
    await write.commit({ type: 'queued', request: queued, why: refusal.message, sendAt: now + waitMs });
    return undefined;
  }
}
