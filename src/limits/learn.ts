// One reply says something about one route. It holds for a whole bucket only if the reply or the platform's table shows that.
import { reportedQuota, retryAt, type Reply } from '../kit/index.js';
import { ledgerOf, type Ledgers } from './ledger.js';
import { claimsOf, type Claim, type GateRequest } from './types.js';

/** No single reply stops requests for longer, so that a nonsensical value cannot end an account's use. */
const LONGEST_PAUSE_MS = 25 * 3_600_000;
/** A server that is failing knows even less about when it will be back. */
const LONGEST_ERROR_PAUSE_MS = 900_000;
const USUAL_PAUSE_MS = 60_000;
const MARGIN_MS = 25;
/** When this many routes of one class are paused at once, the limit is taken to be that class's. */
const ROUTES_AS_EVIDENCE = 3;
/** Paths are the agent's to choose, so what is learnt about them has a bound. */
const MOST_KEPT = 50;
const SAYS_GLOBAL = /"global"\s*:\s*true|"scope"\s*:\s*"global"/;

/** Tightens the ledgers by what a reply says about the platform's limits. */
export function learn(ledgers: Ledgers, request: GateRequest, reply: Reply, offset = request.offset): void {
  const now = reply.receivedAt;
  const longestMs = reply.status >= 500 ? LONGEST_ERROR_PAUSE_MS : LONGEST_PAUSE_MS;
  const capped = (time: number) => Math.min(time, now + longestMs) + MARGIN_MS;
  const { quotas } = ledgers[1];

  const quota = reportedQuota(reply, offset?.[0] ?? 0);
  const bucket = quota && bucketOfSize(request, quota.max);
  const owner = quota && (bucket ?? request.route);
  for (const claim of claimsOf(request)) {
    const known = quotas[claim.id];
    if (quota && claim === owner) {
      const until = capped(quota.until);
      // Replies can overtake each other.
      const least = known && Math.abs(known.until - until) < 2000 ? known.left : Infinity;
      quotas[claim.id] = { left: Math.min(least, quota.left), until };
      keepFew(quotas, (one) => one.until);
    } else if (known) known.left -= 1;
  }

  if (reply.status < 400) return;
  const told = retryAt(reply, offset?.[0] ?? 0);
  if (told === undefined && reply.status !== 429) return;
  for (const claim of blamed(ledgers, request, reply, quota?.left === 0 ? bucket : undefined)) {
    const span = claim.rules.find(({ fixed, counts }) => !fixed && counts === 'requests')?.spanMs ?? USUAL_PAUSE_MS;
    const ledger = ledgerOf(ledgers, claim);
    const until = capped(told ?? now + span);
    if (until <= (ledger.pauses[claim.id] ?? 0)) continue;
    ledger.pauses[claim.id] = until;
    (ledger.causes ??= {})[claim.id] = `a ${reply.status} to ${request.route.name}`;
    keepFew(ledger.pauses, (time) => time);
  }
}

/** The bucket that a reported quota describes, if its size is one that the platform's table knows. */
function bucketOfSize({ claims }: GateRequest, max: number | undefined): Claim | undefined {
  if (max === undefined) return undefined;
  const matches = claims.filter(
    ({ bucket, rules }) =>
      !bucket.key &&
      (bucket.builtInMax === max || rules.some((rule) => rule.counts === 'requests' && rule.max === max)),
  );
  return matches.find(({ isAction }) => isAction) ?? matches.at(-1);
}

/** What the reply names; else the route's own buckets; else the route, and its class too if others of it are paused. */
function blamed(ledgers: Ledgers, request: GateRequest, reply: Reply, usedUp: Claim | undefined): Claim[] {
  const { claims, route, wholeClass } = request;
  const text = reply.body.toString('utf8', 0, 4096);
  const named = claims.filter(({ bucket }) => bucket.signal?.test(text));
  if (named.length > 0) return named;
  if (SAYS_GLOBAL.test(text)) return [claims.find(({ name }) => name === 'general') ?? route];
  if (usedUp) return [usedUp];
  const own = claims.filter(({ isAction, bucket }) => isAction && !bucket.key && bucket.atOnce === undefined);
  if (own.length > 0) return own;

  const classPrefix = route.id.slice(0, -route.name.length);
  const others = Object.entries(ledgers[1].pauses).filter(
    ([id, until]) => id !== route.id && id.startsWith(classPrefix) && until > reply.receivedAt,
  );
  return wholeClass && others.length + 1 >= ROUTES_AS_EVIDENCE ? [route, wholeClass] : [route];
}

/** Forgets the entry that ends first, if there are too many. */
function keepFew<T>(entries: Record<string, T>, endOf: (entry: T) => number): void {
  if (Object.keys(entries).length <= MOST_KEPT) return;
  const [first] = Object.entries(entries).sort(([, a], [, b]) => endOf(a) - endOf(b));
  if (first) Reflect.deleteProperty(entries, first[0]);
}
