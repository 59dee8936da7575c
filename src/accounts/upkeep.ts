import { reason } from '../errors.js';
import type { Clock } from '../lib/clock.js';
import type { Log } from '../lib/log.js';
import type { Store } from '../store/store.js';
import { redactText } from '../vault/redact.js';
import type { Account } from './account.js';

const RETRY_MS = 30_000;
const LONGEST_RETRY_MS = 240_000;
const LEASE_MS = 60_000;

/** Runs an account's background work from now on. Returns the function that stops it, and waits for its last run. */
export function startUpkeep(account: Account, store: Store, clock: Clock, log: Log): () => Promise<void> {
  const { session } = account;
  let [failures, stopped] = [0, false];
  let running = Promise.resolve();
  let cancel: (() => void) | undefined;

  async function once(): Promise<number> {
    const lease = await store.lease(`upkeep ${account.key}`, clock.now(), LEASE_MS);
    if (!lease || !session.upkeep) return RETRY_MS;
    try {
      const next = await session.upkeep();
      [failures, account.trouble] = [0, undefined];
      return next;
    } finally {
      account.secrets();
      await lease.release();
    }
  }

  function failed(error: unknown): number {
    const trouble = redactText(reason(error), account.secrets());
    if (trouble !== account.trouble && !stopped) log.warn(`${account.key}: ${trouble}`);
    account.trouble = trouble;
    return Math.min(RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS);
  }

  function schedule(ms: number): void {
    if (!stopped) cancel = clock.after(ms, () => (running = once().catch(failed).then(schedule)));
  }

  if (session.upkeep) schedule(0);
  return () => {
    stopped = true;
    cancel?.();
    return running;
  };
}
