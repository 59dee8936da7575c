import { reason, whenDue, type Clock, type Log } from '../lib/index.js';
import { StoreUnavailable } from '../store/store.js';
import { redactText } from '../vault/redact.js';
import type { Account } from './account.js';

const RETRY_MS = 30_000;
const LONGEST_RETRY_MS = 240_000;
const STORE_RETRY_MS = 2000;

/** Runs an account's background work from now on. Returns the function that stops it, and waits for its last run. */
export function startKeepAlive(account: Account, clock: Clock, log: Log): () => Promise<void> {
  const { session } = account;
  let failures = 0;
  let stopped = false;
  let running = Promise.resolve();
  let cancel: (() => void) | undefined;

  async function once(): Promise<number> {
    try {
      const next = (await session.keepAlive?.()) ?? RETRY_MS;
      failures = 0;
      account.keepAliveError = undefined;
      return next;
    } finally {
      account.secrets();
    }
  }

  function failed(error: unknown): number {
    if (error instanceof StoreUnavailable) return STORE_RETRY_MS;
    const message = redactText(reason(error), account.secrets());
    if (message !== account.keepAliveError && !stopped) log.warn(`${account.key}: ${message}`);
    account.keepAliveError = message;
    return Math.min(RETRY_MS * 2 ** failures++, LONGEST_RETRY_MS);
  }

  function schedule(ms: number): void {
    if (!stopped) cancel = whenDue(clock, ms, () => (running = once().catch(failed).then(schedule)));
  }

  if (session.keepAlive) schedule(0);
  return () => {
    stopped = true;
    cancel?.();
    return running;
  };
}
