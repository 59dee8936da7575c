import { z } from 'zod';
import { iso } from '../lib/index.js';
import { nameOf } from './claims.js';
import { expiry, ledgerOf, type Ledgers } from './ledger.js';
import type { GateRequest } from './types.js';

export const quotaSchema = z.object({ bucket: z.string(), used: z.int(), max: z.int(), per_seconds: z.number() });
export type Quota = z.infer<typeof quotaSchema>;

export const pauseSchema = z.object({
  of: z.string().describe('A bucket, or a route'),
  until: z.string(),
  cause: z.string(),
});
export type Pause = z.infer<typeof pauseSchema>;

/** What is stopped because the platform has said so. */
export function pauses(ledgers: Ledgers, now: number): Pause[] {
  const all = ledgers.flatMap(({ pauses, causes, quotas }) => [
    ...Object.entries(pauses).map(([id, until]) => ({ id, until, cause: causes?.[id] ?? 'a reply that asked for it' })),
    ...Object.entries(quotas).flatMap(([id, { left, until }]) =>
      left > 0 || id in pauses ? [] : { id, until, cause: 'a reply that reported its quota as used up' },
    ),
  ]);
  return all
    .filter(({ until }) => until > now)
    .map(({ id, until, cause }) => ({ of: nameOf(id), until: iso(until), cause }));
}

/** How much is used of each count that a request draws on. A gap, or a count for each text, is none. */
export function usage(ledgers: Ledgers, { claims, offset }: GateRequest, now: number): Quota[] {
  return claims.flatMap((claim) =>
    claim.rules.flatMap((rule) => {
      if (claim.bucket.key || rule.counts !== 'requests' || rule.id.endsWith(':gap')) return [];
      const { spent = [], flying = [] } = ledgerOf(ledgers, claim).logs[rule.id] ?? {};
      const uses = [...spent, ...flying.map((deadline) => [deadline, 1] as const)];
      const used = uses.reduce((sum, [at, count]) => (expiry(rule, at, offset) > now ? sum + count : sum), 0);
      return { bucket: claim.name, used, max: rule.max, per_seconds: rule.spanMs / 1000 };
    }),
  );
}
