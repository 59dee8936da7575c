import { z } from 'zod';
import type { Table } from '../store/store.js';
import type { Claim, GateRequest, Offset, Rule } from './types.js';

const log = z.object({
  /** When requests were answered, and how many. Oldest first. */
  spent: z.array(z.tuple([z.number(), z.number()])),
  /** The sum of those counts, once it has been worked out. */
  total: z.number().optional(),
  /** For each request in flight, when it will have timed out. */
  flying: z.array(z.number()),
  /** When nothing in this log counts any more. */
  until: z.number(),
});
export type UsageLog = z.infer<typeof log>;

const ledgerSchema = z.object({
  /** By rule. */
  logs: z.record(z.string(), log),
  /** By claim: until when the platform has told us to wait. */
  pauses: z.record(z.string(), z.number()),
  /** By claim: the least that the platform has said is left, and when that starts afresh. */
  quotas: z.record(z.string(), z.object({ left: z.number(), until: z.number() })),
  /** Which run of the gateway wrote it last. */
  run: z.string().optional(),
});
export type Ledger = z.infer<typeof ledgerSchema>;
export type Ledgers = [shared: Ledger, own: Ledger];

export const ledgerTable: Table<Ledger> = { name: 'ledgers', schema: ledgerSchema, hot: true };

export const emptyLedger = (): Ledger => ({ logs: {}, pauses: {}, quotas: {} });

export const ledgerOf = ([shared, own]: Ledgers, { bucket }: Claim): Ledger => (bucket.shared ? shared : own);

/** When a request that was answered at `at` has certainly stopped counting at the platform. */
export function expiry({ spanMs, fixed }: Rule, at: number, offset: Offset | undefined): number {
  // Allows for timer granularity, and for two clocks that drift apart by 100 parts in a million.
  if (!fixed) return at + spanMs + 25 + Math.min(Math.ceil(spanMs / 10_000), 500);
  // Before the platform has shown its clock, it may be off by five minutes in a day.
  const [least, most] = offset ?? [-spanMs / 288, spanMs / 288];
  return Math.ceil((Math.floor((at + most) / spanMs) + 1) * spanMs - least) + 25;
}

/** Marks the request as in flight under every rule, until `deadline` at the latest. */
export function reserve(ledgers: Ledgers, request: GateRequest, now: number, deadline: number): void {
  for (const ledger of ledgers) dropExpired(ledger, now);
  for (const claim of request.claims) {
    for (const rule of claim.rules) {
      const entry = (ledgerOf(ledgers, claim).logs[rule.id] ??= { spent: [], flying: [], until: 0 });
      // A request that outlived its deadline was lost in a crash, and may have arrived at any time up to then.
      if (entry.flying.some((time) => time <= now)) {
        if (rule.counts === 'requests') for (const time of entry.flying) if (time <= now) spend(entry, rule, time);
        entry.flying = entry.flying.filter((time) => time > now);
      }
      while (entry.spent[0] && expiry(rule, entry.spent[0][0], request.offset) <= now)
        entry.total = totalOf(entry) - (entry.spent.shift()?.[1] ?? 0);
      entry.flying.push(deadline);
      entry.until = Math.max(entry.until, keptUntil(rule, deadline));
    }
  }
}

/** Ends a request in flight. A claim that `counted` is spent at `now`, the latest time at which the platform can have seen it. */
export function complete(
  ledgers: Ledgers,
  request: GateRequest,
  deadline: number,
  now: number,
  counted: (claim: Claim) => boolean,
) {
  for (const claim of request.claims) {
    for (const rule of claim.rules) {
      const entry = ledgerOf(ledgers, claim).logs[rule.id];
      const index = entry?.flying.indexOf(deadline) ?? -1;
      if (!entry || index < 0) continue;
      // Their order means nothing.
      const last = entry.flying.pop() ?? deadline;
      if (index < entry.flying.length) entry.flying[index] = last;
      if (rule.counts === 'flights' || !counted(claim)) continue;
      spend(entry, rule, now);
      entry.until = Math.max(entry.until, keptUntil(rule, now));
    }
  }
}

/** The requests that an earlier run of the gateway left in flight had ended by the time this one started. */
export function adopt(ledger: Ledger, run: string, startedAt: number): Ledger {
  if (ledger.run === run) return ledger;
  const ended = ([id, log]: [string, UsageLog]) => [id, { ...log, flying: log.flying.map(() => startedAt) }] as const;
  return { ...ledger, run, logs: Object.fromEntries(Object.entries(ledger.logs).map(ended)) };
}

const keptUntil = (rule: Rule, at: number) => at + rule.spanMs * (rule.fixed ? 2 : 1.01) + 60_000;

export const totalOf = ({ total, spent }: UsageLog): number =>
  total ?? spent.reduce((sum, [, count]) => sum + count, 0);

function spend(entry: UsageLog, rule: Rule, time: number): void {
  const { spent } = entry;
  entry.total = totalOf(entry) + 1;
  // A large allowance is kept in 200 steps, each rounded to the safe side, so that its log stays small.
  const step = rule.max > 200 ? Math.ceil(rule.spanMs / 200) : 1;
  const at = Math.ceil(time / step) * step;
  const before = spent.findLastIndex((other) => other[0] <= at);
  const neighbour = spent[before];
  if (neighbour?.[0] === at) neighbour[1] += 1;
  else spent.splice(before + 1, 0, [at, 1]);
}

function dropExpired(ledger: Ledger, now: number): void {
  for (const id in ledger.logs) if ((ledger.logs[id]?.until ?? 0) <= now) Reflect.deleteProperty(ledger.logs, id);
  for (const id in ledger.pauses) if ((ledger.pauses[id] ?? 0) <= now) Reflect.deleteProperty(ledger.pauses, id);
  for (const id in ledger.quotas) if ((ledger.quotas[id]?.until ?? 0) <= now) Reflect.deleteProperty(ledger.quotas, id);
}
