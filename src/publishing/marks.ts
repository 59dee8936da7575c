import { z } from 'zod';
import type { Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import type { Filed } from './filed.js';
import type { Receipts } from './receipts.js';

const mark = z.object({ receipt: z.string(), payload: z.string(), until: z.number() });
const marks: Table<z.infer<typeof mark>> = { name: 'marks', schema: mark, expiresAt: ({ until }) => until };

/** Something by which a later request can be known to repeat this one. Both parts are keyed digests. */
export interface Mark {
  key: string;
  payload: string;
  lifeMs: number;
}

/** Points from a key, a request or a text to the receipt of the write that last used it. */
export class Marks {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly receipts: Receipts,
  ) {}

  make(key: unknown[], payload: unknown, lifeMs: number): Mark {
    return { key: this.vault.tag(canonical(key)), payload: this.vault.tag(canonical(payload)), lifeMs };
  }

  /** They are stored before their receipt, whose own write then carries them safely to the disk. */
  async put(all: Mark[], receipt: string, now: number): Promise<void> {
    if (all.length === 0) return;
    const write = all.map(({ payload, lifeMs }) => ({ receipt, payload, until: now + lifeMs }));
    await this.store.update(
      marks,
      all.map(({ key }) => key),
      () => ({ write, result: undefined }),
      'crash',
    );
  }

  async find(
    { key, payload }: Mark,
    now: number,
  ): Promise<{ filed: Filed; isSame: boolean; until: number } | undefined> {
    const stored = await this.store.get(marks, key);
    const filed = stored && stored.until > now ? await this.receipts.get(stored.receipt) : undefined;
    return stored && filed && { filed, isSame: stored.payload === payload, until: stored.until };
  }
}

/** JSON with the keys of every object in order. */
function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, part: unknown) =>
    typeof part === 'object' && part !== null && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part,
  );
}
