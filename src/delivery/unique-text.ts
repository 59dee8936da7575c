import type { RequestContext } from '../calls/index.js';
import { Refusal } from '../lib/index.js';
import { hadNoEffect, isUnsettled } from '../receipts/index.js';
import type { Fingerprint, Fingerprints, Receipt, WriteRecord } from '../receipts/index.js';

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
    const key = ['text', account.history, target.route.action, index, text];
    const fingerprint = fingerprints.make(key, null, (rule.seconds + MARGIN_SECONDS) * 1000);
    own.push(fingerprint);

    const isIgnored = ({ receipt, journal }: WriteRecord) => {
      if (receipt.id === write?.id || hadNoEffect(receipt)) return true;
      if (wasNeverSeen(receipt) && !rule.isRisk) return true;
      return journal !== undefined && account.hasPassed(fingerprint.lifeMs, journal.sentAt, journal.offset);
    };
    const earlier = await fingerprints.find(fingerprint, isIgnored);
    if (!earlier) continue;
    const { id, state } = earlier.record.receipt;
    const isUnknown = state === 'unknown';
    const canBeForced = rule.isRisk === true || isUnknown;
    if (canBeForced && preferences.force) continue;
    const message = isUnknown ? `${rule.message} It is not known whether that one was stored.` : rule.message;
    const hint = canBeForced ? `${rule.hint} To send it anyway, add the header "Postern-Force: true".` : rule.hint;
    throw new Refusal('CONTENT_INVALID', `${message} Nothing was sent.`, hint, { details: { earlier_receipt: id } });
  }
  return own;
}

const wasNeverSeen = (receipt: Receipt) =>
  receipt.state === 'failed' || (receipt.state === 'unknown' && !isUnsettled(receipt));
