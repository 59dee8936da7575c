import type { Accounts } from '../accounts/accounts.js';
import type { Clock } from '../lib/index.js';
import type { QueuedRequest, Receipt } from '../receipts/index.js';

/** How long a queued or held write may still wait. Expiry is final, so it is not left to a clock that may have been stepped. */
export async function timeLeft(accounts: Accounts, clock: Clock, receipt: Receipt, request: QueuedRequest) {
  const account = await accounts.byName(receipt.platform, receipt.account);
  const left = () => request.expiresAt + (account?.remote.clock.stepSince(request.offset) ?? 0) - clock.now();
  if (left() <= 0 && request.offset !== undefined) await account?.confirmClock();
  return left();
}
