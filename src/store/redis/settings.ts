import { z } from 'zod';
import type { Check } from '../../lib/index.js';
import type { Connection } from './connection.js';

/** What the promises need of Redis, and what is lost without each. */
const NEEDS = [
  ['appendonly', 'yes', 'fail', 'a restart of Redis forgets slots and receipts, so a write can go twice'],
  ['appendfsync', 'always', 'warn', 'a power cut forgets the last writes, so one can go twice'],
  ['maxmemory-policy', 'noeviction', 'fail', 'a full Redis silently drops leases, limits or accounts'],
] as const;

export async function checkSettings({ redis }: Connection): Promise<Check[]> {
  const checks: Check[] = [];
  for (const [setting, wanted, status, loss] of NEEDS) {
    const name = `redis ${setting}`;
    const reply = await redis.config('GET', setting).catch(() => undefined);
    const value = z.array(z.string()).safeParse(reply).data?.[1];
    const fix = `Set "${setting} ${wanted}" in Redis's config.`;
    if (value === wanted) checks.push({ name, status: 'ok', detail: `It is ${wanted}.` });
    else if (value === undefined)
      checks.push({ name, status: 'warn', detail: `Redis does not show it. Unless it is ${wanted}, ${loss}.`, fix });
    else checks.push({ name, status, detail: `It is ${value}, and then ${loss}.`, fix });
  }
  return checks;
}
