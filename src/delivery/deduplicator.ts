import { setTimeout as delay } from 'node:timers/promises';
import { recordAnswer, type Answer, type RequestContext } from '../calls/index.js';
import { DAY_MS, Refusal, within, type Clock, type Lease } from '../lib/index.js';
import { isInFlight, receiptSchema } from '../receipts/index.js';
import type { ActiveWrite, Fingerprint, Fingerprints, WriteRecord } from '../receipts/index.js';
import type { Peers } from '../store/peers.js';
import { LEASE_POLL_MS } from '../store/retry.js';
import { keyReused, type Originals } from './originals.js';
import { fingerprintsOf } from './request-fingerprints.js';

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
  originals: Originals;
  peers: Peers;
  clock: Clock;
  /** How long a write may wait in the outbox. */
  maxAgeSeconds: number;
}

/** Answers a duplicate from the record of the first write: by its `Idempotency-Key`, or else as an identical request. */
export class Deduplicator {
  readonly #running = new Map<string, Running>();

  constructor(private readonly parts: Parts) {}

  /** Runs `send` unless the request is a duplicate. */
  async once(context: RequestContext, write: ActiveWrite, send: () => Promise<Answer>): Promise<Answer> {
    const { fingerprints, originals, maxAgeSeconds } = this.parts;
    // They live longer than any write can stay in the outbox and then unsettled.
    const { byKey, byContent } = fingerprintsOf(context, fingerprints, 7 * DAY_MS + maxAgeSeconds * 1000);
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
        ? originals.withKey(context, fingerprint)
        : originals.identical(context, fingerprint, hasWaited || waited));
      const isRunningElsewhere = !lease && (!first || (hasKey && isInFlight(first.receipt)));
      if (isRunningElsewhere) throw otherPayload === payload ? stillRunning(hasKey) : keyReused();
      const standing = first && lease ? await originals.unlessResent(context, first) : first;
      if (standing) return replay(context, standing);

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
}

const waitMsOf = ({ preferences }: RequestContext) => Math.max(preferences.waitMs ?? 0, WAIT_MS);
const leaseName = ({ key }: Fingerprint) => `mark ${key}`;

function replay({ target }: RequestContext, record: WriteRecord): Answer {
  const receipt = receiptSchema.parse({ ...record.receipt, replayed: true });
  const answer = recordAnswer(target, { ...record, receipt });
  return { ...answer, headers: { ...answer.headers, 'postern-replayed': 'true' } };
}

const stillRunning = (hasKey: boolean) =>
  new Refusal(
    'IDEMPOTENCY_KEY_IN_USE',
    `${hasKey ? 'The first request with this Idempotency-Key' : 'An identical request'} is still being handled. This one was not sent.`,
    `Send it again in a moment, ${hasKey ? 'with the same key' : 'unchanged'}, to get the first answer.`,
    { retryAfterSeconds: 2 },
  );
