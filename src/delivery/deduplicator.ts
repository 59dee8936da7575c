import { createHash } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { recordAnswer, type Answer, type RequestContext } from '../calls/index.js';
import { header } from '../kit/index.js';
import { DAY_MS, Refusal, within, type Clock, type Lease } from '../lib/index.js';
import type { Checker } from '../read-back/checker.js';
import { isInFlight, isUnsettled } from '../receipts/index.js';
import type { ActiveWrite, Fingerprint, Fingerprints, Receipt, WriteRecord } from '../receipts/index.js';
import type { Peers } from '../store/peers.js';
import { LEASE_POLL_MS } from '../store/retry.js';

/** For how long after it has settled an identical publish is a duplicate. */
const DUPLICATE_MS = 600_000;
/** How long a duplicate waits for the request that it repeats, before it is told how that one stands. */
const WAIT_MS = 10_000;

/** A request that this process is handling. */
interface Running {
  payload: string;
  /** Set once it is known not to be a duplicate itself. */
  write?: ActiveWrite;
  done: Promise<true>;
}

interface Parts {
  fingerprints: Fingerprints;
  checker: Checker;
  peers: Peers;
  clock: Clock;
  /** How long a write may wait in the outbox. */
  maxAgeSeconds: number;
}

/** Answers a duplicate from the record of the first write: by its `Idempotency-Key`, or else as an identical publish. */
export class Deduplicator {
  readonly #running = new Map<string, Running>();

  constructor(private readonly parts: Parts) {}

  /** Runs `send` unless the request is a duplicate. */
  async once(context: RequestContext, write: ActiveWrite, send: () => Promise<Answer>): Promise<Answer> {
    const byKey = this.#keyFingerprint(context);
    const byContent = this.#contentFingerprint(context);
    write.fingerprints.push(...[byKey, byContent].filter((one) => one !== undefined));
    const fingerprint = byKey ?? (context.preferences.force ? undefined : byContent);
    if (!fingerprint) return send();
    const { key, payload } = fingerprint;
    const hasKey = byKey !== undefined;

    // First, wait for a request with this fingerprint that this process is handling.
    let hasWaited = false;
    for (let other = this.#running.get(key); other; other = this.#running.get(key)) {
      if (hasKey && other.write) throw other.payload === payload ? stillRunning(hasKey) : keyReused();
      const isDone = await within(this.parts.clock, waitMsOf(context), other.done);
      context.signal.throwIfAborted();
      if (!isDone && other.write && other.payload === payload) return replay(context, await other.write.announce());
      hasWaited = true;
    }

    let finish = (): void => undefined;
    const own: Running = { payload, done: new Promise((resolve) => (finish = () => resolve(true))) };
    this.#running.set(key, own);
    const leases: Lease[] = [];
    try {
      // Then for one on another replica.
      const { lease, otherPayload, waited } = await this.#takeLease(context, fingerprint, hasKey);
      if (lease) leases.push(lease);
      const first = await (hasKey
        ? this.#firstWithKey(fingerprint)
        : this.#firstIdentical(context, fingerprint, hasWaited || waited));
      const isRunningElsewhere = !lease && (!first || (hasKey && isInFlight(first.receipt)));
      if (isRunningElsewhere) throw otherPayload === payload ? stillRunning(hasKey) : keyReused();
      if (first) return replay(context, first);

      own.write = write;
      // An identical publish that has no key must wait for this one too.
      if (byContent && !this.#running.has(byContent.key)) {
        this.#running.set(byContent.key, { ...own, payload: byContent.payload });
        const second = await this.parts.peers.take(leaseName(byContent), byContent.payload);
        if (typeof second !== 'string') leases.push(second);
      }
      write.leases.push(...leases);
      return await send();
    } finally {
      await Promise.all(leases.map((lease) => lease.release()));
      for (const one of write.fingerprints)
        if (this.#running.get(one.key)?.done === own.done) this.#running.delete(one.key);
      finish();
    }
  }

  /** Gives the fingerprint's lease, or else the payload of the request that still has it on another replica. */
  async #takeLease(context: RequestContext, fingerprint: Fingerprint, hasKey: boolean) {
    const { peers, clock } = this.parts;
    const deadline = context.arrivedAt + waitMsOf(context);
    for (let waited = false; ; waited = true) {
      const taken = await peers.take(leaseName(fingerprint), fingerprint.payload);
      if (typeof taken !== 'string') return { lease: taken, waited };
      if (hasKey || (taken === fingerprint.payload && clock.now() >= deadline)) return { otherPayload: taken, waited };
      await delay(LEASE_POLL_MS);
      context.signal.throwIfAborted();
    }
  }

  /** https://datatracker.ietf.org/doc/draft-ietf-httpapi-idempotency-key-header/ */
  async #firstWithKey(fingerprint: Fingerprint): Promise<WriteRecord | undefined> {
    const now = this.parts.clock.now();
    const freesKey = (receipt: Receipt) => {
      const saidTryLater =
        receipt.state === 'refused' || (receipt.state === 'rejected' && receipt.upstream_status === 429);
      return saidTryLater || (!isUnsettled(receipt) && now - Date.parse(receipt.updated_at) >= DAY_MS);
    };
    const found = await this.parts.fingerprints.find(fingerprint, now, freesKey);
    if (found && !found.isSame) throw keyReused();
    return found?.record;
  }

  /** `overlapped`: this request arrived while the first was still being handled. */
  async #firstIdentical({ target }: RequestContext, fingerprint: Fingerprint, overlapped: boolean) {
    const { fingerprints, checker, clock } = this.parts;
    const found = await fingerprints.find(fingerprint, clock.now());
    if (!found?.isSame) return undefined;
    const { receipt } = found.record;
    const isOpen = isUnsettled(receipt) || receipt.state === 'pending';
    const isOld = clock.now() - Date.parse(receipt.updated_at) >= DUPLICATE_MS;
    const isMeantAgain = isOld || (target.route.isRepeatable && !overlapped);
    if (isMeantAgain && !isOpen) return undefined;
    if (overlapped || !receipt.published) return found.record;
    // The first may have been deleted since, and then this is a new publish.
    const record = await checker.check(receipt.id);
    return record.receipt.state === 'failed' ? undefined : record;
  }

  #keyFingerprint({ request, target, account, preferences, json }: RequestContext): Fingerprint | undefined {
    if (preferences.idempotencyKey === undefined) return undefined;
    // A client draws a new multipart boundary for every try.
    const boundary = /boundary="?([^";]+)/i.exec(header(request, 'content-type') ?? '')?.[1] ?? '';
    const body = target.route.kind === 'publish' ? json : request.body && digestWithout(request.body, boundary);
    const payload = [account.key, request.method, target.path, target.query, body];
    return this.#make(['key', request.caller.name, preferences.idempotencyKey], payload);
  }

  /** An edit is a duplicate only if it repeats the latest edit of that item, so changing A to B and back to A works. */
  #contentFingerprint({ request, target, account, json }: RequestContext): Fingerprint | undefined {
    if (target.route.kind !== 'publish') return undefined;
    const content = target.route.overwrites ? null : json;
    return this.#make(['publish', request.caller.name, account.identity, target.key, target.params, content], json);
  }

  /** It lives longer than any write can stay in the outbox and then unsettled. */
  #make(key: unknown[], payload: unknown): Fingerprint {
    return this.parts.fingerprints.make(key, payload, 7 * DAY_MS + this.parts.maxAgeSeconds * 1000);
  }
}

const waitMsOf = ({ preferences }: RequestContext) => Math.max(preferences.waitMs ?? 0, WAIT_MS);
const leaseName = ({ key }: Fingerprint) => `mark ${key}`;

function replay({ target }: RequestContext, record: WriteRecord): Answer {
  const answer = recordAnswer(target, record);
  return { ...answer, headers: { ...answer.headers, 'postern-replayed': 'true' } };
}

const stillRunning = (hasKey: boolean) =>
  new Refusal(
    'IDEMPOTENCY_KEY_IN_USE',
    `${hasKey ? 'The first request with this Idempotency-Key' : 'An identical publish'} is still being handled. This one was not sent.`,
    `Send it again in a moment, ${hasKey ? 'with the same key' : 'unchanged'}, to get the first answer.`,
    { retryAfterSeconds: 2 },
  );

const keyReused = () =>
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
