import type { Accounts } from '../accounts/accounts.js';
import type { Clock } from '../lib/index.js';
import type { QueuedRequest, Receipt } from '../receipts/index.js';

/** How long a queued or held write may still wait. Expiry is final, so it is not left to a clock that may have been stepped. */
export async function timeLeft(accounts: Accounts, clock: Clock, receipt: Receipt, request: QueuedRequest) {
  const account = await accounts.byName(receipt.platform, receipt.account);
  if (!account) return request.expiresAt - clock.now();
  const [platformClock, acceptedAt] = [account.remote.clock, Date.parse(receipt.created_at)];
  function left(): number {
    // If the platform had not shown its clock by then, ours is taken to have been right, unless that ends the wait sooner.
    const step = platformClock.stepSince(acceptedAt, request.offset ?? 0);
    return request.expiresAt + (request.offset === undefined ? Math.max(0, step) : step) - clock.now();
  }
  if (left() <= 0 && !platformClock.isSteadySince(acceptedAt)) await account.confirmClock();
  return left();
}
