import { setTimeout as delay } from 'node:timers/promises';
import type { Account } from '../accounts/account.js';
import { Refusal, type Lease } from '../lib/index.js';
import type { Peers } from '../store/peers.js';
import { takeWithin } from '../store/retry.js';

/** An agent that closes one stream and opens another may be seen to do so in the other order. */
const GRACE = { tries: 10, ms: 50 };
const RETAKE_MS = 250;

/** Counts each account's open streams, on all replicas, where the platform allows only so many. */
export class StreamLimit {
  readonly #taken = new Set<string>();

  constructor(private readonly peers: Peers) {}

  /** Returns the function that gives the place up, to be called once. Throws `RATE_LIMITED`. */
  async take({ identity, remote }: Account): Promise<() => void> {
    const most = remote.options.maxStreams;
    if (most === undefined) return () => undefined;
    for (let tries = 0; tries <= GRACE.tries; tries++) {
      if (tries > 0) await delay(GRACE.ms);
      for (let place = 0; place < most; place++) {
        const name = `${identity}/stream ${place}`;
        const free = this.#taken.has(name) ? undefined : await this.#try(name);
        if (free) return free;
      }
    }
    throw tooManyStreams(remote.platform.name, most);
  }

  async #try(name: string): Promise<(() => void) | undefined> {
    this.#taken.add(name);
    let lease: Lease | undefined;
    try {
      lease = await takeWithin(this.peers, name, 0);
      return lease && this.#keep(lease);
    } finally {
      if (!lease) this.#taken.delete(name);
    }
  }

  /** Open streams survive a Redis outage, in which their leases run out. They count again once Redis is back. */
  #keep(first: Lease): () => void {
    const { peers } = this;
    let held = Promise.resolve(first);
    const retake = async (lease: Lease) =>
      peers.holds(lease.name) ? lease : ((await takeWithin(peers, lease.name, 0).catch(() => undefined)) ?? lease);
    const timer = peers.isShared ? setInterval(() => void (held = held.then(retake)), RETAKE_MS).unref() : undefined;
    return () => {
      clearInterval(timer);
      void held.then((lease) => lease.release());
      this.#taken.delete(first.name);
    };
  }
}

const tooManyStreams = (name: string, most: number) =>
  new Refusal(
    'RATE_LIMITED',
    `This account has ${most} streams open, which is all that ${name} allows. Nothing was sent.`,
    'Close one of them first. A single stream can carry every kind of event.',
    { retryAfterSeconds: 5, details: { bucket: 'maxStreams' } },
  );
