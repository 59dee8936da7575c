import { z } from 'zod';
import type { Durability, Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import { receiptSchema, type Receipt } from './receipt.js';

const evidence = z.object({
  /** The key of its row in the platform's route table. */
  route: z.string(),
  params: z.record(z.string(), z.string()),
  sent: z.record(z.string(), z.unknown()),
  reply: z.unknown().optional(),
  /** When the platform answered, or until then, when it was sent. */
  at: z.number(),
});

/** What it takes to look for a publish later. It is sealed, since it may be a private message. */
export type Evidence = z.infer<typeof evidence>;

const record = z.object({ receipt: receiptSchema, evidence: z.string().optional() });

const records: Table<z.infer<typeof record>> = {
  name: 'receipts',
  schema: record,
  tags: ({ receipt }) => [`state:${receipt.state}`, `platform:${receipt.platform}`],
};

export class Receipts {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
  ) {}

  save(receipt: Receipt, proof: Evidence | undefined, durability: Durability): Promise<void> {
    return this.store.put(
      records,
      receipt.id,
      { receipt, evidence: proof && this.vault.seal(receipt.id, proof) },
      durability,
    );
  }

  /** Replaces a pending receipt. If another check has settled it meanwhile, that one stands and is returned. */
  settle(receipt: Receipt): Promise<Receipt> {
    return this.store.update(
      records,
      [receipt.id],
      ([stored]) =>
        stored?.receipt.state === 'pending'
          ? { write: [{ ...stored, receipt }], result: receipt }
          : { result: stored?.receipt ?? receipt },
      'crash',
    );
  }

  async get(id: string): Promise<{ receipt: Receipt; evidence: Evidence | undefined } | undefined> {
    const stored = await this.store.get(records, id);
    if (!stored) return undefined;
    const box = stored.evidence;
    return { receipt: stored.receipt, evidence: box ? evidence.parse(this.vault.unseal(id, box)) : undefined };
  }

  /** Newest first. */
  async list(limit: number, before?: string): Promise<Receipt[]> {
    return (await this.store.list(records, { limit, before })).map(({ receipt }) => receipt);
  }
}
