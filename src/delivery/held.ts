import type { Audit } from '../audit/audit.js';
import type { RequestContext } from '../calls/context.js';
import type { Config } from '../config/schema.js';
import type { Clock } from '../lib/clock.js';
import type { ActiveWrite } from '../receipts/active-write.js';
import type { Receipts } from '../receipts/receipts.js';
import { outboxFull, toQueuedRequest } from './outbox/queued-request.js';
import { withdraw } from './reporting.js';

interface Parts {
  receipts: Receipts;
  audit: Audit;
  clock: Clock;
  limits: Config['outbox'];
}

/** Writes that wait for the operator. `Approvals` has the operator's side. */
export class HeldWrites {
  constructor(private readonly parts: Parts) {}

  async hold(context: RequestContext, write: ActiveWrite, why: string): Promise<void> {
    const { receipts, clock, limits } = this.parts;
    const held = await receipts.list({ state: 'held', limit: limits.maxItems });
    if (held.length >= limits.maxItems) throw outboxFull(limits.maxItems, 'held');
    // One from the outbox, which a new policy holds, keeps its expiry.
    const request = write.record.request ?? toQueuedRequest(context, clock.now() + limits.maxAgeSeconds * 1000);
    await write.commit({ type: 'held', request, why });
  }

  /** Ends those that nobody has decided on in time. */
  async expire(): Promise<void> {
    const { receipts, clock } = this.parts;
    for (const { id, expires_at = '' } of await receipts.list({ state: 'held', limit: Number.MAX_SAFE_INTEGER })) {
      if (Date.parse(expires_at) <= clock.now())
        await withdraw(this.parts, id, 'expired', 'Nobody approved it in time.');
    }
  }
}
