import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { storedAnswer } from '../calls/record-answer.js';
import { header } from '../kit/http.js';
import { within } from '../lib/clock.js';
import { Refusal } from '../lib/errors.js';
import type { Lease } from '../lib/lease.js';
import type { Entry } from '../pipeline/entry.js';
import type { Answer, RequestContext, Services } from '../pipeline/types.js';
import type { Fingerprint } from '../receipts/fingerprints.js';
import { isInFlight, isUnsettled, type Receipt } from '../receipts/receipt.js';
import type { WriteRecord } from '../receipts/record.js';
import { LEASE_POLL_MS } from '../store/retry.js';

const DAY_MS = 86_400_000;
const REPEAT_MS = 600_000;
/** How long a twin waits for the request that it repeats, before it is told how that one stands. */
const TWIN_WAIT_MS = 10_000;

interface Live {
  payload: string;
  /** Set once it is known not to be a repeat itself. */
  entry?: Entry;
  done: Promise<true>;
}

/** Answers a repeated write from the record of the first: by its `Idempotency-Key`, or else as an identical publish. */
export class Deduplicator {
  readonly #live = new Map<string, Live>();

  constructor(private readonly services: Services) {}

  /** Runs `send` unless the job is a repeat. */
  async once(job: RequestContext, entry: Entry, send: () => Promise<Answer>): Promise<Answer> {
    const [keyed, identical] = [this.#keyMark(job), this.#publishMark(job)];
    entry.marks.push(...[keyed, identical].filter((mark) => mark !== undefined));
    const mark = keyed ?? (job.preferences.force ? undefined : identical);
    if (!mark) return send();

    let hasWaited = false;
    for (let live = this.#live.get(mark.key); live; live = this.#live.get(mark.key)) {
      if (keyed && live.entry) throw live.payload === mark.payload ? inFlight(true) : reused();
      const isDone = await within(this.services.clock, Math.max(job.preferences.waitMs ?? 0, TWIN_WAIT_MS), live.done);
      job.waiting.throwIfEnded();
      if (!isDone && live.entry && live.payload === mark.payload) return replay(job, await live.entry.interim());
      hasWaited = true;
    }

    let finish = (): void => undefined;
    const mine: Live = { payload: mark.payload, done: new Promise((resolve) => (finish = () => resolve(true))) };
    this.#live.set(mark.key, mine);
    const leases: Lease[] = [];
    try {
      const { turn, isLate } = await this.#turnAmongReplicas(job, mark, keyed !== undefined);
      if (typeof turn !== 'string') leases.push(turn);
      const first = await (keyed
        ? this.#byKey(keyed)
        : this.#identical(mark, hasWaited || isLate, job.target.route.isRepeatable));
      if (typeof turn === 'string' && (!first || (keyed && isInFlight(first.receipt))))
        throw turn === mark.payload ? inFlight(keyed !== undefined) : reused();
      if (first) return replay(job, first);
      mine.entry = entry;
      // A twin that has no key must wait for this one too.
      if (identical && !this.#live.has(identical.key)) {
        this.#live.set(identical.key, { ...mine, payload: identical.payload });
        const also = await this.services.peers.take(`mark ${identical.key}`, identical.payload);
        if (typeof also !== 'string') leases.push(also);
      }
      entry.writer.leases.push(...leases);
      return await send();
    } finally {
      await Promise.all(leases.map((lease) => lease.release()));
      for (const { key } of entry.marks) if (this.#live.get(key)?.done === mine.done) this.#live.delete(key);
      finish();
    }
  }

  /** `turn` is the mark's lease, or the payload of the request that still has it on another replica. */
  async #turnAmongReplicas(
    { arrivedAt, preferences, waiting }: RequestContext,
    { key, payload }: Fingerprint,
    isKeyed: boolean,
  ) {
    const { peers, clock } = this.services;
    const until = arrivedAt + Math.max(preferences.waitMs ?? 0, TWIN_WAIT_MS);
    for (let isLate = false; ; isLate = true) {
      const turn = await peers.take(`mark ${key}`, payload);
      if (typeof turn !== 'string' || isKeyed || (turn === payload && clock.now() >= until)) return { turn, isLate };
      await delay(LEASE_POLL_MS);
      waiting.throwIfEnded();
    }
  }

  /** https://datatracker.ietf.org/doc/draft-ietf-httpapi-idempotency-key-header/ */
  async #byKey(mark: Fingerprint): Promise<WriteRecord | undefined> {
    const now = this.services.clock.now();
    const isVoid = (receipt: Receipt) =>
      // Neither had any effect, and both say "later".
      receipt.state === 'refused' ||
      (receipt.state === 'rejected' && receipt.upstream_status === 429) ||
      (!isUnsettled(receipt) && now - Date.parse(receipt.updated_at) >= DAY_MS);
    const found = await this.services.marks.find(mark, now, isVoid);
    if (found && !found.isSame) throw reused();
    return found?.filed;
  }

  async #identical(mark: Fingerprint, isFresh: boolean, isRepeatable = false): Promise<WriteRecord | undefined> {
    const { marks, settler, clock } = this.services;
    const found = await marks.find(mark, clock.now());
    if (!found?.isSame) return undefined;
    const { receipt } = found.filed;
    const isOpen = isUnsettled(receipt) || receipt.state === 'pending';
    if (!isOpen && ((isRepeatable && !isFresh) || clock.now() - Date.parse(receipt.updated_at) >= REPEAT_MS))
      return undefined;
    if (isFresh || !receipt.published) return found.filed;
    // It may have been deleted since, and then this is a new publish.
    const filed = await settler.check(receipt.id);
    return filed.receipt.state === 'failed' ? undefined : filed;
  }

  #keyMark({ call, target, account, preferences, task }: RequestContext): Fingerprint | undefined {
    if (preferences.idempotencyKey === undefined) return undefined;
    // A client draws a new multipart boundary for every try.
    const boundary = /boundary="?([^";]+)/i.exec(header(call, 'content-type') ?? '')?.[1] ?? '';
    const body = target.route.kind === 'publish' ? task.json : call.body && digestWithout(call.body, boundary);
    const payload = [account.key, call.method, target.path, target.query, body];
    return this.services.marks.make(['key', call.caller.name, preferences.idempotencyKey], payload, this.#lifeMs);
  }

  #publishMark({ call, target, account, task }: RequestContext): Fingerprint | undefined {
    if (target.route.kind !== 'publish') return undefined;
    const key = [
      'publish',
      call.caller.name,
      account.identity,
      target.key,
      target.params,
      target.route.overwrites ? null : task.json,
    ];
    return this.services.marks.make(key, task.json, this.#lifeMs);
  }

  /** Longer than any write can stay in the outbox and then unsettled. */
  get #lifeMs(): number {
    return 7 * DAY_MS + this.services.config.outbox.maxAgeSeconds * 1000;
  }
}

function replay({ target }: RequestContext, filed: WriteRecord): Answer {
  const answer = storedAnswer(target, filed);
  return { ...answer, headers: { ...answer.headers, 'postern-replayed': 'true' } };
}

const inFlight = (isKeyed: boolean) =>
  new Refusal(
    'IDEMPOTENCY_KEY_IN_USE',
    `${isKeyed ? 'The first request with this Idempotency-Key' : 'An identical publish'} is still being handled. This one was not sent.`,
    `Send it again in a moment, ${isKeyed ? 'with the same key' : 'unchanged'}, to get the first answer.`,
    { retryAfterSeconds: 2 },
  );

const reused = () =>
  new Refusal(
    'IDEMPOTENCY_KEY_REUSED',
    'This Idempotency-Key was used for a different request. This one was not sent.',
    'Use a new key for each new request.',
  );

function digestWithout(body: Buffer, boundary: string): string {
  const hash = createHash('sha256');
  let from = 0;
  for (let at; boundary !== '' && (at = body.indexOf(boundary, from)) >= 0; from = at + boundary.length)
    hash.update(body.subarray(from, at));
  return hash.update(body.subarray(from)).digest('hex');
}
