import { header, type Reply } from '../kit/index.js';
import { at, parseJson } from '../lib/index.js';
import { ledgerOf, type Ledgers } from './ledger.js';
import type { Claim, GateRequest, Offset } from './types.js';

/** No single reply shuts a bucket for longer, so that a nonsensical value cannot end an account's use. */
const LONGEST_PAUSE_MS = 25 * 3_600_000;
const USUAL_PAUSE_MS = 60_000;
const MARGIN_MS = 25;

/** Tightens the ledgers by what a reply says about the platform's limits. */
export function learn(ledgers: Ledgers, request: GateRequest, reply: Reply, offset = request.offset): void {
  const now = reply.receivedAt;
  const capped = (time: number) => Math.min(time, now + LONGEST_PAUSE_MS) + MARGIN_MS;
  const { quotas } = ledgers[1];

  const quota = reportedQuota(reply, offset);
  const known = request.quota && quotas[request.quota.id];
  if (quota && request.quota) {
    const until = capped(quota.until);
    // Replies can overtake each other.
    const least = known && Math.abs(known.until - until) < 2000 ? known.left : Infinity;
    quotas[request.quota.id] = { left: Math.min(least, quota.left), until };
  } else if (known) known.left -= 1;

  if (reply.status < 400) return;
  const told = toldToWaitUntil(reply, offset) ?? (reply.status === 429 && quota?.left === 0 ? quota.until : undefined);
  if (told === undefined && reply.status !== 429) return;
  for (const claim of blamed(request, reply)) {
    const span = claim.rules.find(({ fixed, counts }) => !fixed && counts === 'requests')?.spanMs ?? USUAL_PAUSE_MS;
    const { pauses } = ledgerOf(ledgers, claim);
    pauses[claim.id] = Math.max(pauses[claim.id] ?? 0, capped(told ?? now + span));
  }
}

/** The limit that the reply names; else the route's own limits; else that of its class of requests. */
function blamed({ claims, quota }: GateRequest, reply: Reply): Claim[] {
  const text = reply.body.toString('utf8', 0, 4096);
  const named = claims.filter(({ bucket }) => bucket.signal?.test(text));
  if (named.length > 0) return named;
  const own = claims.filter(({ isAction, bucket }) => isAction && !bucket.key && bucket.atOnce === undefined);
  return own.length > 0 || !quota ? own : [quota];
}

/** The names under which a body may give a wait, and the seconds in one unit of each. */
const WAIT_FIELDS = {
  retry_after_seconds: 1,
  'error.retry_after_seconds': 1,
  retry_after_minutes: 60,
  retry_after_ms: 0.001,
};

function toldToWaitUntil(reply: Reply, offset: Offset | undefined): number | undefined {
  const body = parseJson(reply.body);
  const retryAfter = header(reply, 'retry-after');
  const waits = [
    amount(retryAfter),
    ...Object.entries(WAIT_FIELDS).map(([field, unit]) => (amount(at(body, field)) ?? NaN) * unit),
  ].filter((wait): wait is number => wait !== undefined && !Number.isNaN(wait));
  if (waits.length > 0) return reply.receivedAt + Math.max(...waits) * 1000;
  const date = Date.parse(retryAfter?.includes(':') ? retryAfter : '');
  return Number.isNaN(date) ? undefined : date - (offset?.[0] ?? 0);
}

function reportedQuota(reply: Reply, offset: Offset | undefined): { left: number; until: number } | undefined {
  const left = amount(header(reply, 'x-ratelimit-remaining'));
  const text = header(reply, 'x-ratelimit-reset');
  if (left === undefined || text === undefined) return undefined;
  // Platforms give the reset as seconds to go, as epoch seconds or milliseconds, or as a date.
  const reset = amount(text) ?? Date.parse(text);
  if (Number.isNaN(reset)) return undefined;
  if (reset < 1e9) return { left, until: reply.receivedAt + reset * 1000 };
  return { left, until: (reset < 1e12 ? reset * 1000 : reset) - (offset?.[0] ?? 0) };
}

function amount(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\d+(\.\d+)?$/.test(value.trim()) ? Number(value) : value;
  return typeof number === 'number' && number >= 0 ? number : undefined;
}
