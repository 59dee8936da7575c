import { Refusal } from '../lib/errors.js';
import type { RequestContext, Services } from '../pipeline/types.js';
import { hadNoEffect, type Fingerprint } from '../receipts/fingerprints.js';
import { isUnsettled, type Receipt } from '../receipts/receipt.js';

/** Refuses a text that the account has published too recently. Returns the marks that this publish is to leave. */
export async function checkUnique(
  { marks, clock }: Services,
  job: RequestContext,
  ownReceipt?: string,
): Promise<Fingerprint[]> {
  const { target, account, task } = job;
  const own: Fingerprint[] = [];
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
    const isLost = (other: Receipt) => other.state === 'failed' || (other.state === 'unknown' && !isUnsettled(other));
    const isVoid = (other: Receipt) => other.id === ownReceipt || hadNoEffect(other) || (isLost(other) && !rule.isRisk);
    const receipt = (await marks.find(mark, clock.now(), isVoid))?.filed.receipt;
    if (!receipt || (rule.isRisk && task.force)) continue;
    const hint = rule.isRisk ? `${rule.hint} To send it anyway, add the header "Postern-Force: true".` : rule.hint;
    throw new Refusal('CONTENT_INVALID', `${rule.message} Nothing was sent.`, hint, {
      details: { earlier_receipt: receipt.id },
    });
  }
  return own;
}
