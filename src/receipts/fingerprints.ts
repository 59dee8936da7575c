import { z } from 'zod';
import type { Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import type { Receipt } from './receipt.js';
import type { Receipts } from './receipts.js';
import type { WriteRecord } from './record.js';

const USES_KEPT = 8;

/** Newest first. A later use that came to nothing must not hide an earlier one. */
const uses = z.array(z.object({ receipt: z.string(), payload: z.string(), until: z.number() }));
const marks: Table<z.infer<typeof uses>> = { name: 'marks', schema: uses, expiresAt: ([latest]) => latest?.until };

export const hadNoEffect = ({ state }: Receipt): boolean => ['refused', 'rejected', 'cancelled'].includes(state);

/** Something by which a later request can be known to repeat this one. Both parts are keyed digests. */
export interface Fingerprint {
  key: string;
  payload: string;
  lifeMs: number;
}

/** Points from a key, a request or a text to the receipt of the write that last used it. */
export class Fingerprints {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly receipts: Receipts,
  ) {}

  make(key: unknown[], payload: unknown, lifeMs: number): Fingerprint {
    return { key: this.vault.tag(canonical(key)), payload: this.vault.tag(canonical(payload)), lifeMs };
  }

  /** They are stored before their receipt, whose own write then carries them safely to the disk. */
  async put(all: Fingerprint[], receipt: string, now: number): Promise<void> {
    if (all.length === 0) return;
    const add = (stored: (z.infer<typeof uses> | undefined)[]) => ({
      write: all.map(({ payload, lifeMs }, index) => {
        const others = (stored[index] ?? []).filter((use) => use.receipt !== receipt && use.until > now);
        // The oldest stays, since any number of refused tries may follow the one that counts.
        const kept = others.length < USES_KEPT ? others : others.toSpliced(-2, 1);
        return [{ receipt, payload, until: now + lifeMs }, ...kept];
      }),
      result: undefined,
    });
    await this.store.update(
      marks,
      all.map(({ key }) => key),
      add,
      'crash',
    );
  }

  /** The latest use that `isVoid` does not pass over. */
  async find(
    { key, payload }: Fingerprint,
    now: number,
    isVoid = hadNoEffect,
  ): Promise<{ filed: WriteRecord; isSame: boolean } | undefined> {
    for (const use of (await this.store.get(marks, key)) ?? []) {
      const filed = use.until > now ? await this.receipts.get(use.receipt) : undefined;
      if (filed && !isVoid(filed.receipt)) return { filed, isSame: use.payload === payload };
    }
    return undefined;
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
