import { z } from 'zod';
import { expiry, ledgerOf, type Ledgers } from './ledger.js';
import type { GateRequest } from './types.js';

export const quotaSchema = z.object({ bucket: z.string(), used: z.int(), max: z.int(), per_seconds: z.number() });
export type Quota = z.infer<typeof quotaSchema>;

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
