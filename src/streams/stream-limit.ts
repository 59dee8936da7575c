import { setTimeout as delay } from 'node:timers/promises';
import type { Account } from '../accounts/account.js';
import { Refusal } from '../lib/errors.js';
import type { Lease } from '../lib/lease.js';
import type { Peers } from '../store/peers.js';

/** An agent that closes one stream and opens another may be seen to do so in the other order. */
const GRACE = { tries: 10, ms: 50 };
const RETAKE_MS = 250;

/** Counts each account's open streams, on all replicas, where the platform allows only so many. */
export class StreamLimit {
  readonly #taken = new Set<string>();

  constructor(private readonly peers: Peers) {}

  /** Returns the function that frees the seat, to be called once. Throws `RATE_LIMITED`. */
  async take({ identity, remote }: Account): Promise<() => void> {
    const most = remote.options.maxStreams;
    if (most === undefined) return () => undefined;
    for (let tries = 0; tries <= GRACE.tries; tries++) {
      if (tries > 0) await delay(GRACE.ms);
      for (let seat = 0; seat < most; seat++) {
        const name = `${identity}/stream ${seat}`;
        const free = this.#taken.has(name) ? undefined : await this.#try(name);
        if (free) return free;
      }
    }
    throw crowded(remote.platform.name, most);
  }

  async #try(name: string): Promise<(() => void) | undefined> {
    this.#taken.add(name);
    let lease: Lease | string = '';
    try {
      lease = await this.peers.take(name);
      return typeof lease === 'string' ? undefined : this.#keep(lease);
    } finally {
      if (typeof lease === 'string') this.#taken.delete(name);
    }
  }

  /** A lease runs out in an outage or a stall, while its stream stays open. So it is taken again. */
  #keep(first: Lease): () => void {
    const { peers } = this;
    let held = Promise.resolve(first);
    const retake = async (lease: Lease) => {
      const again = peers.holds(lease.name) ? '' : await peers.take(lease.name).catch(() => '');
      return typeof again === 'string' ? lease : again;
    };
    const timer = peers.isShared ? setInterval(() => void (held = held.then(retake)), RETAKE_MS).unref() : undefined;
    return () => {
      clearInterval(timer);
      void held.then((lease) => lease.release());
      this.#taken.delete(first.name);
    };
  }
}

const crowded = (name: string, most: number) =>
  new Refusal(
    'RATE_LIMITED',
    `This account has ${most} streams open, which is all that ${name} allows. Nothing was sent.`,
    'Close one of them first. A single stream can carry every kind of event.',
    { retryAfterSeconds: 5, details: { bucket: 'maxStreams' } },
  );
