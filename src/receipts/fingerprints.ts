import { z } from 'zod';
import { DAY_MS } from '../lib/index.js';
import type { Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import type { Receipt } from './receipt.js';
import type { Receipts } from './receipts.js';
import type { WriteRecord } from './record.js';

const USES_KEPT = 8;
/** So that none is deleted in its life because a clock that was a month slow has been set right. */
const SHORTEST_KEPT_MS = 40 * DAY_MS;

/** Newest first. A later use that had no effect must not hide an earlier one. */
const uses = z.array(z.object({ receipt: z.string(), payload: z.string(), until: z.number() }));
const table: Table<z.infer<typeof uses>> = { name: 'marks', schema: uses, expiresAt: ([latest]) => latest?.until };

export const hadNoEffect = ({ state }: Receipt): boolean => ['refused', 'rejected', 'cancelled'].includes(state);

/** What a duplicate of a write is recognised by. `key` and `payload` are keyed digests. */
export interface Fingerprint {
  key: string;
  payload: string;
  lifeMs: number;
  /** What an earlier version would have stored in its place. */
  former?: Fingerprint | undefined;
}

/** An index from an idempotency key, a request or a text to the writes that last used it. */
export class Fingerprints {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly receipts: Receipts,
  ) {}

  make(key: unknown[], payload: unknown, lifeMs: number): Fingerprint {
    return { key: this.vault.tag(canonicalJson(key)), payload: this.vault.tag(canonicalJson(payload)), lifeMs };
  }

  /** They are stored before their receipt, whose synced write then takes them to the disk too. */
  async put(all: Fingerprint[], receipt: string, now: number): Promise<void> {
    if (all.length === 0) return;
    const add = (stored: (z.infer<typeof uses> | undefined)[]) => ({
      write: all.map(({ payload, lifeMs }, index) => {
        const others = (stored[index] ?? []).filter((use) => use.receipt !== receipt && use.until > now);
        // The oldest stays, since any number of refused tries may follow the one that counts.
        const kept = others.length < USES_KEPT ? others : others.toSpliced(-2, 1);
        return [{ receipt, payload, until: now + Math.max(lifeMs, SHORTEST_KEPT_MS) }, ...kept];
      }),
      result: undefined,
    });
    const keys = all.map(({ key }) => key);
    await this.store.update(table, keys, add, 'crash');
  }

  /** The latest write with this fingerprint's key that is not ignored, and whether it had the same payload too. It may be of any age. */
  async find(
    { key, payload, former }: Fingerprint,
    isIgnored: (record: WriteRecord) => boolean | Promise<boolean>,
  ): Promise<{ record: WriteRecord; isSame: boolean } | undefined> {
    for (const use of (await this.store.get(table, key)) ?? []) {
      const record = await this.receipts.get(use.receipt);
      const isSame = use.payload === payload || use.payload === former?.payload;
      if (record && !(await isIgnored(record))) return { record, isSame };
    }
    return former && former.key !== key ? this.find(former, isIgnored) : undefined;
  }
}

/** JSON with the keys of every object in order. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, part: unknown) =>
    typeof part === 'object' && part !== null && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part,
  );
}
