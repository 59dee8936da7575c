import { createHash } from 'node:crypto';
import { spoken } from '../lib/clock.js';
import type { JsonObject } from '../lib/json.js';
import type { Bucket, Claim, Limit, Limits, Rule } from './types.js';

const DAY_MS = 86_400_000;
const LIFTED: Limit = { gapSeconds: 0, max: undefined, perDay: undefined };

/** The operator's numbers win at any account age. `false` lifts the numbers; what the platform says still holds. */
export function withOverrides(limits: Limits, overrides: Record<string, Limit | false | undefined>): Limits {
  const merged = { ...limits };
  for (const [name, bucket] of Object.entries(limits)) {
    const override = overrides[name] === false ? LIFTED : overrides[name];
    if (override) merged[name] = { ...bucket, ...override, whileNew: { ...bucket.whileNew, ...override } };
  }
  return merged;
}

export function claim(name: string, bucket: Bucket, isNew: boolean, body: JsonObject = {}): Claim {
  const id = bucket.key ? `${name}/${createHash('sha256').update(bucket.key(body)).digest('hex').slice(0, 16)}` : name;
  const { gapSeconds, max, perSeconds, fixed = false, perDay } = isNew ? { ...bucket, ...bucket.whileNew } : bucket;
  const things = bucket.counts ?? 'requests';
  const rules: Rule[] = [];
  const add = (kind: string, most: number, spanMs: number, aligned: boolean, says: string) =>
    rules.push({ id: `${id}:${kind}`, max: most, spanMs, fixed: aligned, says });

  if (gapSeconds) add('gap', 1, gapSeconds * 1000, false, `${things} must be ${spoken(gapSeconds)} apart`);
  if (max !== undefined && perSeconds) {
    add('count', max, perSeconds * 1000, fixed, `${things} may number ${max} in ${spoken(perSeconds)}`);
  }
  if (perDay !== undefined) add('day', perDay, DAY_MS, true, `${things} may number ${perDay} a day (UTC)`);
  return { name, id, bucket, rules };
}
