import type { RequestContext } from '../calls/index.js';
import { Refusal } from '../lib/index.js';
import { hadNoEffect, isUnsettled, type Fingerprint, type Fingerprints, type Receipt } from '../receipts/index.js';

/** Covers the time from the journal entry to the platform's own record. */
const MARGIN_SECONDS = 60;

/** Refuses a text that the account has published too recently. Returns the fingerprints that this write is to leave. */
export async function checkUniqueText(
  fingerprints: Fingerprints,
  { target, account, json, preferences, write }: RequestContext,
): Promise<Fingerprint[]> {
  const own: Fingerprint[] = [];
  for (const [index, rule] of (target.route.unique ?? []).entries()) {
    const text = rule.key(json, target.params);
    if (text === undefined) continue;
    const key = ['text', account.identity, target.route.action, index, text];
    const fingerprint = fingerprints.make(key, null, (rule.seconds + MARGIN_SECONDS) * 1000);
    own.push(fingerprint);

    const isIgnored = (other: Receipt) =>
      other.id === write?.id || hadNoEffect(other) || (wasNeverSeen(other) && !rule.isRisk);
    const earlier = await fingerprints.find(fingerprint, account.clock.now(), isIgnored);
    if (!earlier || (rule.isRisk && preferences.force)) continue;
    const hint = rule.isRisk ? `${rule.hint} To send it anyway, add the header "Postern-Force: true".` : rule.hint;
    throw new Refusal('CONTENT_INVALID', `${rule.message} Nothing was sent.`, hint, {
      details: { earlier_receipt: earlier.record.receipt.id },
    });
  }
  return own;
}

const wasNeverSeen = (receipt: Receipt) =>
  receipt.state === 'failed' || (receipt.state === 'unknown' && !isUnsettled(receipt));
