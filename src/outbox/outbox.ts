import { reason, Refusal } from '../errors.js';
import { iso } from '../lib/clock.js';
import type { Entry } from '../pipeline/entry.js';
import { storedAnswer } from '../pipeline/receipt-answer.js';
import type { Target } from '../pipeline/target.js';
import type { Answer, Call, Job, Services } from '../pipeline/types.js';
import { bodyOf, type Filed, type Parked } from '../publishing/filed.js';
import * as findings from '../publishing/findings.js';
import type { Mark } from '../publishing/marks.js';
import { revised, type Receipt } from '../publishing/receipt.js';
import { noReceipt } from '../publishing/settler.js';
import { requestHeaders } from '../upstream/headers.js';
import { Lanes } from './lanes.js';

/** After a failure that names no time, it tries again after a tenth of the write's age, within these bounds. */
const RETRY_MS = [5000, 300_000] as const;

/** Writes that wait for their slot. Each is on disk as a `queued` receipt, and goes out through the usual pipeline. */
export class Outbox {
  readonly #lanes: Lanes;

  constructor(
    private readonly services: Services,
    private readonly send: (call: Call, parked: Filed) => Promise<Answer>,
  ) {
    this.#lanes = new Lanes(services.clock, (id) => this.#attempt(id));
  }

  async start(): Promise<void> {
    for (const { receipt, parked } of await this.services.receipts.queued()) {
      if (parked) await this.#lanes.add(parked.lane, receipt.id, 0);
      else await this.#withdraw(receipt, 'The gateway stopped while its caller was waiting.');
    }
  }

  stop(): Promise<void> {
    return this.#lanes.stop();
  }

  /** How many writes are waiting that this one would have to follow. */
  ahead(job: Job): number {
    return this.#lanes.length(laneOf(job));
  }

  /** `why` is what blocked it, unless that is the writes before it. */
  async add(job: Job, entry: Entry, why: Refusal | undefined, texts: Mark[]): Promise<void> {
    const { gate, config, clock } = this.services;
    const { call, target, account, task } = job;
    const { maxItems, maxAgeSeconds } = config.outbox;
    if (this.#lanes.size >= maxItems) {
      const message = `The outbox is full, with ${maxItems} writes. This one was neither stored nor sent.`;
      throw new Refusal(
        'OUTBOX_FULL',
        message,
        'Wait for some to go out, or cancel some: GET /_postern/receipts?state=queued.',
      );
    }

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
      const headers = {
        ...requestHeaders(call.headers, target.remote.platform.authHeaders),
        'postern-force': String(task.force),
      };
      const url = `/${account.key}${target.path}${target.query}`;
      const { method, caller, base, body } = call;
      const parked = {
        lane,
        identity: account.identity,
        method,
        url,
        headers,
        base64: body?.toString('base64'),
        caller,
        base,
        expiresAt,
      };
      await entry.park(parked, why?.message ?? `${ahead} other writes are to go first.`, sendAt, texts);
    });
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
    const message = `Only a queued write can be cancelled, and this one is ${receipt.state}.`;
    throw new Refusal('NOT_CANCELLABLE', message, "To take a post down, use the platform's own route, if it has one.");
  }

  async #withdraw(queued: Receipt, why: string): Promise<Receipt> {
    const { receipts, audit, clock } = this.services;
    const receipt = revised(queued, findings.cancelled(why), iso(clock.now()));
    const standing = await receipts.save({ receipt }, 'power', ({ state }) => state === 'queued');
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
      const { base64, expiresAt, ...call } = filed.parked;
      if (clock.now() >= expiresAt) {
        await this.#withdraw(filed.receipt, 'It expired in the outbox before it could go out.');
        return undefined;
      }
      await this.send({ ...call, body: base64 === undefined ? undefined : bodyOf({ base64 }) }, filed);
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

/** Writes keep their order where they compete for the same slots. */
function laneOf({ account, target: { route } }: Job): string {
  return `${account.identity} ${route.limits?.[0] ?? route.window ?? 'general'}`;
}

function tooLate(why: Refusal | undefined, sendAt: number, now: number, maxAgeSeconds: number): Refusal {
  return new Refusal(
    why?.code ?? 'RATE_LIMITED',
    `It could not go out before ${iso(sendAt)}, and the outbox keeps a write for ${maxAgeSeconds} s. It was not stored or sent.`,
    'Send it again later, or ask the operator to raise outbox.maxAgeSeconds.',
    { retryAfterSeconds: Math.ceil((sendAt - now) / 1000), details: why?.details },
  );
}
