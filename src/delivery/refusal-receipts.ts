import { createHash } from 'node:crypto';
import { RepeatCounter } from '../audit/repeat-counter.js';
import type { RequestContext } from '../calls/index.js';
import type { Clock, Refusal } from '../lib/index.js';
import type { ActiveWrite, Receipts } from '../receipts/index.js';

/** Gives a refused write its receipt. Repeats share the receipt of the first, so that a loop does not fill the store. */
export class RefusalReceipts {
  /** For each refusal, the id of its receipt, once that has been stored. */
  readonly #recent: RepeatCounter<{ id?: Promise<string> }>;

  constructor(
    private readonly receipts: Receipts,
    clock: Clock,
  ) {
    this.#recent = new RepeatCounter(clock);
  }

  /** Never rejects. */
  async record(context: RequestContext, write: ActiveWrite, { code, message: why, hint }: Refusal): Promise<void> {
    const event = { type: 'refused', code, why, hint, wasQueued: write.cameFromOutbox } as const;
    if (!write.isUnannounced) return write.report(event);

    const { caller, method, url, body } = context.request;
    const group = JSON.stringify([caller.name, caller.createdAt, context.target.remote.platform.id, code]);
    const hash = createHash('sha256').update(JSON.stringify([group, context.accountName, method, url]));
    const own = {};
    const first: { id?: Promise<string> } = this.#recent.add(own, hash.update(body ?? '').digest('hex'), group) ?? own;

    // The first receipt is missing if the store was away then, and this one takes its place.
    const stored = first.id && (await this.receipts.get(await first.id).catch(() => undefined));
    if (stored?.receipt.state === 'refused') return write.refuseAsRepeat(event, stored.receipt);
    await (first.id = write.report(event).then(() => write.id));
  }
}
