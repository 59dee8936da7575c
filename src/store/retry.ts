// Waiting for another replica, or for the store. This is real time, not the injected clock's.
import { setTimeout as delay } from 'node:timers/promises';
import type { Lease } from '../lib/index.js';
import type { Peers } from './peers.js';
import { StoreUnavailable } from './store.js';

export const LEASE_POLL_MS = 25;
const RETRY_MS = 500;
const OUTAGE_MS = 600_000;

/** Gives nothing if another replica still has it after `ms`. */
export async function takeWithin(peers: Peers, name: string, ms: number): Promise<Lease | undefined> {
  const until = performance.now() + ms;
  for (;;) {
    const lease = await peers.take(name);
    if (typeof lease !== 'string') return lease;
    if (performance.now() >= until) return undefined;
    await delay(LEASE_POLL_MS);
  }
}

/** Throws if it does not get the lease within `ms`. */
export async function awaitLease(peers: Peers, name: string, ms: number): Promise<Lease> {
  const lease = await takeWithin(peers, name, ms);
  if (lease) return lease;
  throw new StoreUnavailable('Another replica has been at the same work for too long.');
}

/** For data that exists nowhere else: the write is retried until the store is back, by default for up to 10 minutes. */
export async function retryThroughOutage<T>(
  write: () => Promise<T>,
  { isBackground = false, isGivenUp = (): boolean => false, forMs = OUTAGE_MS } = {},
): Promise<T> {
  const until = performance.now() + forMs;
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (!(error instanceof StoreUnavailable) || performance.now() >= until || isGivenUp()) throw error;
    }
    await delay(RETRY_MS, undefined, { ref: !isBackground });
  }
}
