import type { Account } from '../accounts/account.js';
import { iso } from '../lib/clock.js';
import type { Waiting } from '../lib/waiting.js';
import type { Services } from '../pipeline/types.js';
import { revised, type Outcome, type Receipt } from '../receipts/receipt.js';
import type { JournalEntry, WriteRecord } from '../receipts/record.js';
import * as findings from '../receipts/wording.js';
import { redactJson } from '../vault/redact.js';
import { sight, type Glimpse } from './read-once.js';

/** How long a read-back goes on by default, and how long an item must stay absent to count as failed. */
export const READ_BACK_MS = 3000;
/** However long the caller will wait, an item that is plainly absent is reported after this. */
const LONGEST_ABSENCE_MS = 60_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 15_000;

const SETTLE_SECONDS = 900;
/** While the platform cannot be read, Postern goes on trying for this much longer. */
const BLIND_MS = 86_400_000;
const RECHECK_MS = [2000, 900_000] as const;

export interface Budget {
  /** It looks at least once, and no more after this time. */
  until: number;
  /** Ends a search that has gone on for the default time. Until then the record is worth finishing. */
  waiting?: Waiting | undefined;
}

/** Reads a write back until its fate is known or the time is up. Returns its record as it should then stand. */
export async function examine(
  services: Services,
  account: Account,
  filed: WriteRecord,
  { until, waiting }: Budget,
): Promise<WriteRecord> {
  const { clock } = services;
  const { receipt, evidence } = filed;
  const readBack = account.remote.platform.routes[evidence?.route ?? '']?.readBack;
  if (!evidence || !readBack || (!evidence.reply && !readBack.search)) {
    const hint = receipt.state === 'unknown' ? findings.unknown(receipt.id, '', false).hint : receipt.hint;
    return { ...filed, receipt: { ...receipt, hint, next_check_at: undefined } };
  }

  const startedAt = clock.now();
  let glimpse: Glimpse | undefined;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    const lookedAt = clock.now();
    glimpse = await sight(services, account, receipt, glimpse?.evidence ?? evidence, readBack);
    const [now, { is }] = [clock.now(), glimpse.sighting];
    const isOpen = ['absent', 'waiting', 'inconclusive', 'unfound'].includes(is);
    // One read from a lagging server must not take back what was seen.
    const least = receipt.published ? startedAt + READ_BACK_MS : 0;
    const end = is === 'absent' ? Math.max(least, Math.min(until, startedAt + LONGEST_ABSENCE_MS)) : until;
    const isPastDefault = lookedAt >= startedAt + READ_BACK_MS;
    const mustEnd = services.tasks.isOutOfTime || (waiting?.isEnded && isPastDefault);
    if (isOpen && (is === 'absent' ? lookedAt : now) < end && !mustEnd) {
      await clock
        .sleep(Math.max(0, Math.min(pause, end - now)), isPastDefault ? waiting?.signal : undefined)
        .catch(() => undefined);
      continue;
    }
    const finding = withSchedule(account, receipt, glimpse, conclude(account, receipt, glimpse, lookedAt), now);
    const checked = revised(receipt, redactJson(finding, account.secrets()), iso(now));
    services.audit.check(checked, is === 'present');
    return { evidence: glimpse.evidence, receipt: checked };
  }
}

function conclude({ remote }: Account, receipt: Receipt, { sighting, evidence }: Glimpse, lookedAt: number): Outcome {
  const { name } = remote.platform;
  const { state, url, changes, challenge, diagnosis, hint } = receipt;
  const asBefore = { state, url, changes, challenge, diagnosis, hint };
  switch (sighting.is) {
    case 'present':
      return findings.present(name, sighting.changes, sighting.url);
    case 'challenged':
      return { state: 'needs_action', challenge: sighting.challenge, diagnosis: sighting.why, hint: sighting.hint };
    case 'waiting':
      return findings.pending(name, receipt.id, sighting.why);
    case 'unfound':
      return asBefore;
    case 'unverifiable':
    case 'inconclusive':
      if (receipt.published)
        return { ...asBefore, diagnosis: `It was seen earlier. The latest check failed: ${sighting.why}.` };
      if (sighting.is === 'unverifiable') return findings.unverifiable(name, sighting.why);
      return evidence.reply && state !== 'failed' ? findings.pending(name, receipt.id, sighting.why) : asBefore;
    case 'gone':
    case 'absent': {
      const why = sighting.why ?? 'it is not there when read back';
      if (receipt.published) return findings.removed(why);
      if (sighting.is === 'gone') return findings.gone(name, why);
      if (state === 'failed') return asBefore;
      const isTooSoon = lookedAt < acceptedAt(evidence) + READ_BACK_MS;
      return isTooSoon ? findings.pending(name, receipt.id, why) : findings.failed(name, why);
    }
  }
}

const acceptedAt = ({ reply, sentAt }: JournalEntry) => reply?.at ?? sentAt;

/** Adds when it was checked, and when it will be next: after half its age, for as long as the platform can take. */
function withSchedule({ remote }: Account, before: Receipt, glimpse: Glimpse, finding: Outcome, now: number): Outcome {
  const { is } = glimpse.sighting;
  const checked = {
    ...finding,
    post_id: glimpse.id ?? before.post_id,
    checked_at: is === 'inconclusive' && before.published ? before.checked_at : iso(now),
  };
  const isFinal = ['present', 'gone', 'unverifiable'].includes(is) || (before.published && is === 'inconclusive');
  if (isFinal) return checked;
  const since = before.state === 'failed' ? Date.parse(before.updated_at) : acceptedAt(glimpse.evidence);
  const age = before.published ? 0 : now - since;
  const settleMs = (remote.platform.settleSeconds ?? SETTLE_SECONDS) * 1000;
  if (age > settleMs + (is === 'inconclusive' ? BLIND_MS : 0)) {
    return finding.state === 'failed' ? checked : { ...checked, hint: findings.givenUp(before.id, finding.state) };
  }
  return { ...checked, next_check_at: iso(now + Math.min(Math.max(age / 2, RECHECK_MS[0]), RECHECK_MS[1])) };
}
