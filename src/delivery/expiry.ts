import type { Accounts } from '../accounts/accounts.js';
import type { Clock } from '../lib/index.js';
import type { QueuedRequest, Receipt } from '../receipts/index.js';

/** How long a queued or held write may still wait. Expiry is final, so it is not left to a clock that may have been stepped. */
export async function timeLeft(accounts: Accounts, clock: Clock, receipt: Receipt, request: QueuedRequest) {
  const account = await accounts.byName(receipt.platform, receipt.account);
  const step = () => account?.remote.clock.stepSince(Date.parse(receipt.created_at), request.offset) ?? 0;
  const left = () => request.expiresAt + step() - clock.now();
  if (left() <= 0 && request.offset !== undefined) await account?.confirmClock();
  return left();
}
