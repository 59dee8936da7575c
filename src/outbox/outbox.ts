import { setTimeout as delay } from 'node:timers/promises';
import { reason, Refusal } from '../errors.js';
import { iso } from '../lib/clock.js';
import type { Entry } from '../pipeline/entry.js';
import { storedAnswer } from '../pipeline/receipt-answer.js';
import type { Target } from '../pipeline/target.js';
import type { Answer, Call, Job, Services } from '../pipeline/types.js';
import type { Filed, Parked } from '../publishing/filed.js';
import * as findings from '../publishing/findings.js';
import type { Mark } from '../publishing/marks.js';
import { isParked, revised, type Receipt } from '../publishing/receipt.js';
import { noReceipt } from '../publishing/settler.js';
import { Lanes } from './lanes.js';
import { full, laneOf, toCall, tooLate, toParked } from './parking.js';

/** After a failure that names no time, it tries again after a tenth of the write's age, within these bounds. */
const RETRY_MS = [5000, 300_000] as const;
const APPROVAL_POLL_MS = 250;
const PAGE = 50;
const PAGE_GAP_MS = 10;
/** After a start each lane is tried, since the limits may have changed. Those that are not due take turns. */
const LANES_A_SECOND = 10;

/** Writes that wait for their slot. Each is on disk as a `queued` receipt, and goes out through the usual pipeline. */
export class Outbox {
  /** What was stored is read in after the start. Nothing may be added, or counted, before this. */
  loaded = Promise.resolve();
  readonly #lanes: Lanes;
  #poll: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    private readonly services: Services,
    private readonly send: (call: Call, parked: Filed) => Promise<Answer>,
  ) {
    this.#lanes = new Lanes(services.clock, (id) => this.#attempt(id));
  }

  get size(): number {
    return this.#lanes.size;
  }

  async start(): Promise<void> {
    const startedAt = this.services.clock.now();
    const last = await this.#load('', startedAt);
    if (last !== undefined) this.loaded = this.#loadRest(last, startedAt);
    const takeApproved = () => this.loaded.then(() => this.#takeApproved()).catch(() => undefined);
    this.#poll = setInterval(() => void takeApproved(), APPROVAL_POLL_MS).unref();
  }

  async stop(): Promise<void> {
    clearInterval(this.#poll);
    this.#isStopped = true;
    await Promise.all([this.loaded, this.#lanes.stop()]);
  }

  /** Reads in one page. Returns its last id, if there may be more. */
  async #load(after: string, startedAt: number): Promise<string | undefined> {
    const page = await this.services.receipts.queued(after, PAGE);
    for (const { receipt, parked } of page) {
      const turn = startedAt + Math.floor(this.#lanes.count / LANES_A_SECOND) * 1000;
      if (parked)
        await this.#lanes.add(parked.lane, receipt.id, Math.min(turn, Date.parse(receipt.send_at ?? '') || 0));
      else if (Date.parse(receipt.created_at) <= startedAt)
        await this.#withdraw(receipt, 'The gateway stopped while its caller was waiting.');
    }
    return page[PAGE - 1]?.receipt.id;
  }

  async #loadRest(first: string, startedAt: number): Promise<void> {
    for (let after: string | undefined = first; after !== undefined;) {
      await delay(PAGE_GAP_MS);
      if (this.#isStopped) return;
      try {
        after = await this.#load(after, startedAt);
      } catch (error) {
        this.services.log.error(`Cannot read the outbox: ${reason(error)}.`);
        await delay(RETRY_MS[0]);
      }
    }
  }

  /** How many writes are waiting that this one would have to follow. */
  ahead(job: Job): number {
    return this.#lanes.length(laneOf(job));
  }

  /** `why` is what blocked it, unless that is the writes before it. */
  async add(job: Job, entry: Entry, why: Refusal | undefined, texts: Mark[]): Promise<void> {
    const { gate, config, clock } = this.services;
    const { target, account, task } = job;
    const { maxItems, maxAgeSeconds } = config.outbox;
    if (this.#lanes.size >= maxItems) throw full(maxItems, 'queued');

    const [lane, ahead, now] = [laneOf(job), this.ahead(job), clock.now()];
    const tryAt = now + (why?.retryAfterSeconds ?? 0) * 1000;
    const { id } = entry.receipt;
    // Its place is taken before anything is awaited, so that parallel requests keep their order and the bound.
    await this.#lanes.add(lane, id, tryAt, async () => {
      const forecast = await gate.forecast(
        account.demand(target.route, { body: task.json, params: task.params }),
        ahead,
      );
      const [sendAt, expiresAt] = [Math.max(tryAt - 999, forecast), now + maxAgeSeconds * 1000];
      if (sendAt >= expiresAt) throw tooLate(why, sendAt, now, maxAgeSeconds);
      await entry.park(
        toParked(job, expiresAt),
        why?.message ?? `${ahead} other writes are to go first.`,
        sendAt,
        texts,
      );
    });
  }

  /** Keeps a write until the operator decides. */
  async hold(job: Job, entry: Entry, why: string): Promise<void> {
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

  /** The operator approves from another process. */
  async #takeApproved(): Promise<void> {
    for (const { receipt, parked } of await this.services.receipts.queued('', Number.MAX_SAFE_INTEGER, 'approved')) {
      if (parked && !this.#lanes.has(receipt.id)) await this.#lanes.add(parked.lane, receipt.id, 0);
    }
  }

  /** Puts a write back that could not go out yet. `why` is absent when the platform itself said "later". */
  async postpone(target: Target, entry: Entry, parked: Parked, why: Refusal | undefined): Promise<Answer> {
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
    const standing = await receipts.save({ receipt }, 'power', isParked);
    if (standing === receipt)
      audit.attempt({ platform: receipt.platform, account: receipt.account, error: 'CANCELLED', receipt });
    return standing;
  }

  /** Tries the write at the head of a lane. Returns when to try it again, or nothing if it has left the outbox. */
  async #attempt(id: string): Promise<number | undefined> {
    const { receipts, clock, tasks, log } = this.services;
    try {
      const filed = await receipts.get(id);
      if (filed?.receipt.state !== 'queued' || !filed.parked) return undefined;
      const { expiresAt } = filed.parked;
      if (clock.now() >= expiresAt) {
        await this.#withdraw(filed.receipt, 'It expired in the outbox before it could go out.');
        return undefined;
      }
      await this.send(toCall(filed.parked), filed);
      const { state, send_at = '' } = (await receipts.get(id))?.receipt ?? {};
      return state === 'queued' ? Math.min(Math.max(Date.parse(send_at), clock.now() + 1000), expiresAt) : undefined;
    } catch (error) {
      if (error instanceof Refusal && error.code === 'UNKNOWN_PLATFORM') {
        const filed = await receipts.get(id).catch(() => undefined);
        if (filed)
          await this.#withdraw(filed.receipt, 'Its platform is no longer in the config.').catch(() => undefined);
      } else if (!tasks.isStopped) log.error(`Cannot send ${id} from the outbox: ${reason(error)}.`);
      return clock.now() + RETRY_MS[0];
    }
  }
}
