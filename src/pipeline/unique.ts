import { Refusal } from '../errors.js';
import type { Mark } from '../publishing/marks.js';
import { isUnsettled } from '../publishing/receipt.js';
import type { Job, Services } from './types.js';

/** Refuses a text that the account has published too recently. Returns the marks that this publish is to leave. */
export async function checkUnique({ marks, clock }: Services, job: Job, ownReceipt?: string): Promise<Mark[]> {
  const { target, account, task } = job;
  const own: Mark[] = [];
  for (const [index, rule] of (target.route.unique ?? []).entries()) {
    const text = rule.key(task.json, task.params);
    if (text === undefined) continue;
    // The margin covers the time from the journal to the platform's own record.
    const mark = marks.make(
      ['text', account.identity, target.route.action, index, text],
      null,
      (rule.seconds + 60) * 1000,
    );
    own.push(mark);
    const found = await marks.find(mark, clock.now());
    if (!found || found.filed.receipt.id === ownReceipt || (rule.isRisk && task.force)) continue;

    const { receipt } = found.filed;
    const isLost = receipt.state === 'failed' || (receipt.state === 'unknown' && !isUnsettled(receipt));
    if (['refused', 'rejected', 'cancelled'].includes(receipt.state) || (isLost && !rule.isRisk)) continue;
    const hint = rule.isRisk ? `${rule.hint} To send it anyway, add the header "Postern-Force: true".` : rule.hint;
    throw new Refusal('CONTENT_INVALID', `${rule.message} Nothing was sent.`, hint, {
      details: { earlier_receipt: receipt.id },
    });
  }
  return own;
}
