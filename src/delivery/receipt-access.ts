import { ANYONE, type Caller } from '../access/callers.js';
import type { Tasks } from '../lib/index.js';
import type { Checker } from '../read-back/checker.js';
import { idFloor, noReceipt, ownedBy, type ReceiptFilter, type Receipts } from '../receipts/index.js';
import type { HeldWrites } from './held.js';
import type { Outbox } from './outbox/outbox.js';

interface Parts {
  receipts: Receipts;
  checker: Checker;
  outbox: Outbox;
  held: HeldWrites;
  tasks: Tasks;
}

/** What a caller can do with receipts. To it, another's receipt does not exist, nor does that of an earlier caller of its name. */
export function receiptAccess({ receipts, checker, outbox, held, tasks }: Parts) {
  async function requireOwn(caller: Caller, id: string): Promise<void> {
    const { receipt } = await held.expireIfDue(await receipts.require(id));
    const isOwn = receipt.caller === caller.name && receipt.id >= idFloor(caller.createdAt);
    if (caller !== ANYONE && !isOwn) throw noReceipt();
  }

  return {
    async receipts(caller: Caller, filter: ReceiptFilter) {
      await held.expire();
      return receipts.list(ownedBy(caller, filter));
    },
    /** Waits up to `waitMs` for it to settle. */
    receipt: (caller: Caller, id: string, waitMs = 0, controller?: AbortController) =>
      tasks.run(({ signal }) => requireOwn(caller, id).then(() => checker.waitFor(id, waitMs, signal)), controller),
    /** Reads it back now, however it stands. */
    check: (caller: Caller, id: string) =>
      tasks.run(() => requireOwn(caller, id).then(async () => (await checker.check(id)).receipt)),
    cancel: (caller: Caller, id: string) => tasks.run(() => requireOwn(caller, id).then(() => outbox.cancel(id))),
  };
}
