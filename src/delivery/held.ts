import type { Accounts } from '../accounts/accounts.js';
import { recordAnswer, type Answer, type RequestContext } from '../calls/index.js';
import type { Config } from '../config/schema.js';
import type { Clock } from '../lib/index.js';
import type { ActiveWrite, Receipt, Receipts, WriteRecord } from '../receipts/index.js';
import { timeLeft } from './expiry.js';
import { outboxFull, toQueuedRequest } from './outbox/queued-request.js';
import type { OutboxSpace } from './outbox/space.js';
import type { Reporter } from './reporter.js';

interface Parts {
  space: OutboxSpace;
  accounts: Accounts;
  receipts: Receipts;
  reporter: Reporter;
  clock: Clock;
  limits: Config['outbox'];
}

/** Writes that wait for the operator. `Approvals` has the operator's side. */
export class HeldWrites {
  constructor(private readonly parts: Parts) {}

  async hold(context: RequestContext, write: ActiveWrite, why: string): Promise<Answer> {
    const { space, receipts, clock, limits } = this.parts;
    const held = await receipts.list({ state: 'held', limit: Number.MAX_SAFE_INTEGER });
    if (held.filter((one) => !this.#isOverdue(one)).length >= limits.maxItems)
      throw outboxFull(limits.maxItems, 'held');
    // One from the outbox, which a new policy holds, keeps its expiry.
    const request = write.record.request ?? toQueuedRequest(context, clock.now() + limits.maxAgeSeconds * 1000);
    await space.take(write.id, request, () => write.commit({ type: 'held', request, why }));
    return recordAnswer(context.target, write.record);
  }

  /** Ends those that nobody has decided on in time. */
  async expire(): Promise<void> {
    const { receipts } = this.parts;
    for (const receipt of await receipts.list({ state: 'held', limit: Number.MAX_SAFE_INTEGER }))
      if (this.#isOverdue(receipt)) await this.expireIfDue(await receipts.require(receipt.id));
  }

  #isOverdue({ state, expires_at = '' }: Receipt): boolean {
    return state === 'held' && Date.parse(expires_at) <= this.parts.clock.now();
  }

  /** The record as it stands afterwards. */
  async expireIfDue(record: WriteRecord): Promise<WriteRecord> {
    const { accounts, receipts, reporter, clock } = this.parts;
    const { receipt, request } = record;
    if (!request || !this.#isOverdue(receipt) || (await timeLeft(accounts, clock, receipt, request)) > 0) return record;
    await reporter.withdraw(receipt.id, 'expired', 'Nobody approved it in time.');
    return receipts.require(receipt.id);
  }
}
