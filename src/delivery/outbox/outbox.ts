import type { Account } from '../../accounts/account.js';
import { storedAnswer } from '../../calls/record-answer.js';
import type { Target } from '../../calls/target.js';
import type { Route } from '../../kit/route.js';
import { iso } from '../../lib/clock.js';
import { reason, Refusal } from '../../lib/errors.js';
import type { Lease } from '../../lib/lease.js';
import type { Entry } from '../../pipeline/entry.js';
import type { AgentRequest, Answer, RequestContext, Services, Unparked } from '../../pipeline/types.js';
import { noReceipt } from '../../read-back/checker.js';
import type { Fingerprint } from '../../receipts/fingerprints.js';
import { isUnsent, revised, type Receipt } from '../../receipts/receipt.js';
import type { QueuedRequest } from '../../receipts/record.js';
import * as findings from '../../receipts/wording.js';
import { StoreUnavailable } from '../../store/store.js';
import { Lanes } from './lanes.js';
import { OutboxLoader } from './loader.js';
import { full, laneOf, toCall, tooLate, toParked } from './queued-request.js';

/** After a failure that names no time, it tries again after a tenth of the write's age, within these bounds. */
const RETRY_MS = [5000, 300_000] as const;
/** While another replica works on a lane. */
const TURN_MS = 1000;

/** Writes that wait for their slot. Each is on disk as a `queued` receipt, and goes out through the usual pipeline. */
export class Outbox {
  readonly #lanes: Lanes;
  readonly #intake: OutboxLoader;

  constructor(
    private readonly services: Services,
    private readonly send: (call: AgentRequest, parked: Unparked) => Promise<Answer>,
  ) {
    this.#lanes = new Lanes(services.clock, (id, lane) => this.#attempt(id, lane));
    this.#intake = new OutboxLoader(services, this.#lanes, (receipt, why) => this.#withdraw(receipt, why));
  }

  get size(): number {
    return this.#lanes.size;
  }

  /** What was stored is read in after the start. Nothing may be added, or counted, before this. */
  get loaded(): Promise<void> {
    return this.#intake.loaded;
  }

  start(): Promise<void> {
    return this.#intake.start();
  }

  async stop(): Promise<void> {
    await Promise.all([this.#intake.stop(), this.#lanes.stop()]);
  }

  /** How many writes are waiting that this one would have to follow. */
  ahead(account: Account, route: Route): number {
    return this.#lanes.length(laneOf(account, route));
  }

  /** `why` is what blocked it, unless that is the writes before it. */
  async add(job: RequestContext, entry: Entry, why: Refusal | undefined, texts: Fingerprint[]): Promise<void> {
    const { gate, config, clock } = this.services;
    const { target, account, task } = job;
    const { maxItems, maxAgeSeconds } = config.outbox;
    if (this.#lanes.size >= maxItems) throw full(maxItems, 'queued');

    const [lane, ahead, now] = [laneOf(account, target.route), this.ahead(account, target.route), clock.now()];
    const tryAt = now + (why?.retryAfterSeconds ?? 0) * 1000;
    const { id } = entry.receipt;
    // Its place is taken before anything is awaited, so that parallel requests keep their order and the bound.
    await this.#lanes.add(lane, id, tryAt, async () => {
      const forecast = await gate.forecast(
        account.gateRequest(target.route, { body: task.json, params: task.params }),
        ahead,
      );
      const [sendAt, expiresAt] = [Math.max(tryAt - 999, forecast), now + maxAgeSeconds * 1000];
      if (sendAt >= expiresAt) throw tooLate(why, sendAt, now, maxAgeSeconds);
      await entry.park(
        toParked(job, expiresAt),
        why?.message ?? `Writes that are to go first: ${ahead}.`,
        sendAt,
        texts,
      );
    });
  }

  /** Keeps a write until the operator decides. */
  async hold(job: RequestContext, entry: Entry, why: string): Promise<void> {
    const { receipts, config, clock } = this.services;
    const { maxItems, maxAgeSeconds } = config.outbox;
    if ((await receipts.list({ state: 'held', limit: maxItems })).length >= maxItems) throw full(maxItems, 'held');
    await entry.hold(entry.parked ?? toParked(job, clock.now() + maxAgeSeconds * 1000), why);
  }

  /** Ends the held writes that nobody has decided on in time. */
  async expireHeld(): Promise<void> {
    const { receipts, clock } = this.services;
    for (const receipt of await receipts.list({ state: 'held', limit: Number.MAX_SAFE_INTEGER })) {
      if (Date.parse(receipt.expires_at ?? '') <= clock.now())
        await this.#withdraw(receipt, 'Nobody approved it in time.');
    }
  }

  /** Puts a write back that could not go out yet. `why` is absent when the platform itself said "later". */
  async postpone(target: Target, entry: Entry, parked: QueuedRequest, why: Refusal | undefined): Promise<Answer> {
    const now = this.services.clock.now();
    const backOff = Math.min(Math.max((now - Date.parse(entry.receipt.created_at)) / 10, RETRY_MS[0]), RETRY_MS[1]);
    const sendAt = now + (why ? (why.retryAfterSeconds ?? backOff / 1000) * 1000 : 1000);
    await entry.park(parked, why?.message ?? 'The platform asked for a pause.', sendAt);
    return storedAnswer(target, entry.filed);
  }

  async cancel(id: string): Promise<Receipt> {
    const filed = await this.services.receipts.get(id);
    if (!filed) throw noReceipt();
    const receipt = await this.#withdraw(filed.receipt, 'It was withdrawn.');
    if (receipt.state === 'cancelled') {
      this.#lanes.remove(id);
      return receipt;
    }
    const message = `Only a queued or held write can be cancelled, and this one is ${receipt.state}.`;
    throw new Refusal('NOT_CANCELLABLE', message, "To take a post down, use the platform's own route, if it has one.");
  }

  async #withdraw(queued: Receipt, why: string): Promise<Receipt> {
    const { receipts, audit, clock } = this.services;
    const receipt = revised(queued, findings.cancelled(why), iso(clock.now()));
    const standing = await receipts.save({ receipt }, 'power', isUnsent);
    if (standing === receipt)
      audit.attempt({ platform: receipt.platform, account: receipt.account, error: 'CANCELLED', receipt });
    return standing;
  }

  /** Tries the write at the head of a lane. Returns when to try it again, or nothing if it has left the outbox. */
  async #attempt(id: string, lane: string): Promise<number | undefined> {
    const { receipts, peers, clock, tasks, log } = this.services;
    let lease: Lease | string = '';
    try {
      lease = await peers.take(`lane ${lane}`);
      if (typeof lease === 'string') return clock.now() + TURN_MS;
      const filed = await receipts.get(id);
      if (filed?.receipt.state !== 'queued' || !filed.parked) return undefined;
      const { expiresAt } = filed.parked;
      if (clock.now() >= expiresAt) {
        await this.#withdraw(filed.receipt, 'It expired in the outbox before it could go out.');
        return undefined;
      }
      await this.send(toCall(filed.parked), { filed, lease });
      const { state, send_at = '' } = (await receipts.get(id))?.receipt ?? {};
      return state === 'queued' ? Math.min(Math.max(Date.parse(send_at), clock.now() + 1000), expiresAt) : undefined;
    } catch (error) {
      if (error instanceof StoreUnavailable) return clock.now() + TURN_MS;
      if (error instanceof Refusal && error.code === 'UNKNOWN_PLATFORM') {
        const filed = await receipts.get(id).catch(() => undefined);
        if (filed)
          await this.#withdraw(filed.receipt, 'Its platform is no longer in the config.').catch(() => undefined);
      } else if (!tasks.isStopped) log.error(`Cannot send ${id} from the outbox: ${reason(error)}.`);
      return clock.now() + RETRY_MS[0];
    } finally {
      if (typeof lease !== 'string') await lease.release();
    }
  }
}
