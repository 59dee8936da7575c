import { z } from 'zod';
import type { Store, Table } from './store.js';

const leases: Table<{ fence: number; until: number }> = {
  name: 'leases',
  schema: z.object({ fence: z.number(), until: z.number() }),
};

/**
 * Grants `name` to one holder at a time, until `ms` have passed or the function that it gives is called. Unlike a
 * replica's lease, it also keeps apart two tasks of one process, and a command and a gateway on the embedded store.
 */
export async function timedLease(
  store: Store,
  name: string,
  now: number,
  ms: number,
): Promise<(() => Promise<void>) | undefined> {
  const fence = await store.update(
    leases,
    [name],
    ([held = { fence: 0, until: now }]) =>
      // One that ends later than a new one would was taken before the clock was set back.
      held.until > now && held.until <= now + ms * 2
        ? { result: undefined }
        : { write: [{ fence: held.fence + 1, until: now + ms }], result: held.fence + 1 },
    'crash',
  );
  if (fence === undefined) return undefined;
  const free = ([held]: ({ fence: number } | undefined)[]) => ({
    write: held?.fence === fence ? [{ fence, until: 0 }] : undefined,
    result: undefined,
  });
  // One that cannot be given back runs out.
  return () => store.update(leases, [name], free, 'crash').catch(() => undefined);
}
