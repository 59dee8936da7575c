import type { Clock } from '../lib/clock.js';
import { reason } from '../lib/errors.js';
import type { Log } from '../lib/log.js';
import { StoreUnavailable } from '../store/store.js';
import { redactText } from '../vault/redact.js';
import type { Account } from './account.js';

const RETRY_MS = 30_000;
const LONGEST_RETRY_MS = 240_000;
const STORE_RETRY_MS = 2000;

/** Runs an account's background work from now on. Returns the function that stops it, and waits for its last run. */
export function startKeepAlive(account: Account, clock: Clock, log: Log): () => Promise<void> {
  const { session } = account;
  let [failures, stopped] = [0, false];
  let running = Promise.resolve();
  let cancel: (() => void) | undefined;

  async function once(): Promise<number> {
    try {
      const next = (await session.keepAlive?.()) ?? RETRY_MS;
      [failures, account.keepAliveError] = [0, undefined];
      return next;
    } finally {
      account.secrets();
    }
  }

  function failed(error: unknown): number {
    if (error instanceof StoreUnavailable) return STORE_RETRY_MS;
    const trouble = redactText(reason(error), account.secrets());
    if (trouble !== account.keepAliveError && !stopped) log.warn(`${account.key}: ${trouble}`);
    account.keepAliveError = trouble;
    return Math.min(RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS);
  }

  function schedule(ms: number): void {
    if (!stopped) cancel = clock.after(ms, () => (running = once().catch(failed).then(schedule)));
  }

  if (session.keepAlive) schedule(0);
  return () => {
    stopped = true;
    cancel?.();
    return running;
  };
}
