import { setTimeout as delay } from 'node:timers/promises';
import type { Account } from '../accounts/account.js';
import { Refusal } from '../errors.js';

/** An agent that closes one stream and opens another may be seen to do so in the other order. */
const GRACE = { tries: 10, ms: 50 };

/** Counts each account's open streams, where the platform allows only so many. */
export class Seats {
  readonly #taken = new Map<string, number>();

  /** Returns the function that frees the seat, to be called once. Throws `RATE_LIMITED`. */
  async take({ identity, remote }: Account): Promise<() => void> {
    const most = remote.options.maxStreams ?? Infinity;
    const count = () => this.#taken.get(identity) ?? 0;
    for (let tries = 0; count() >= most; tries++) {
      if (tries === GRACE.tries) throw crowded(remote.platform.name, most);
      await delay(GRACE.ms);
    }
    this.#taken.set(identity, count() + 1);
    return () => {
      if (count() > 1) this.#taken.set(identity, count() - 1);
      else this.#taken.delete(identity);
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
