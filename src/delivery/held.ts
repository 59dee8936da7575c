import { recordAnswer, type Answer, type RequestContext } from '../calls/index.js';
import type { Config } from '../config/schema.js';
import type { Clock } from '../lib/index.js';
import type { ActiveWrite, Receipts } from '../receipts/index.js';
import { outboxFull, toQueuedRequest } from './outbox/queued-request.js';
import type { Reporter } from './reporter.js';

/** Writes that wait for the operator. `Approvals` has the operator's side. */
export class HeldWrites {
  constructor(
    private readonly parts: { receipts: Receipts; reporter: Reporter; clock: Clock; limits: Config['outbox'] },
  ) {}

  async hold(context: RequestContext, write: ActiveWrite, why: string): Promise<Answer> {
    const { receipts, clock, limits } = this.parts;
    const held = await receipts.list({ state: 'held', limit: limits.maxItems });
    if (held.length >= limits.maxItems) throw outboxFull(limits.maxItems, 'held');
    // One from the outbox, which a new policy holds, keeps its expiry.
    const request = write.record.request ?? toQueuedRequest(context, clock.now() + limits.maxAgeSeconds * 1000);
    await write.commit({ type: 'held', request, why });
    return recordAnswer(context.target, write.record);
  }

  /** Ends those that nobody has decided on in time. */
  async expire(): Promise<void> {
    const { receipts, reporter, clock } = this.parts;
    for (const { id, expires_at = '' } of await receipts.list({ state: 'held', limit: Number.MAX_SAFE_INTEGER })) {
      if (Date.parse(expires_at) <= clock.now()) await reporter.withdraw(id, 'expired', 'Nobody approved it in time.');
    }
  }
}
