import { EventEmitter } from 'node:events';
import { z } from 'zod';
import { ANYONE, type Caller } from '../access/callers.js';
import { parseJson } from '../lib/json.js';
import type { Lease } from '../lib/lease.js';
import type { Durability, Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import { idFloor, isUnsettled, receiptSchema, type Receipt, type ReceiptState } from './receipt.js';
import { sealedPart, type WriteRecord } from './record.js';

const DAY_MS = 86_400_000;
const PAGE = 500;

const record = z.object({
  receipt: receiptSchema,
  box: z.string().optional(),
  /** What `Route.settles` finds it by. */
  awaits: z.string().optional(),
  isApproved: z.boolean().optional(),
  expiresAt: z.number().optional(),
});
type Row = z.infer<typeof record>;

const itemTag = ({ platform, action }: Pick<Receipt, 'platform' | 'action'>, id: string) =>
  `item:${platform}/${action ?? ''}/${id}`;

const records: Table<Row> = {
  name: 'receipts',
  schema: record,
  expiresAt: (row) => row.expiresAt,
  notification: ({ receipt }) => JSON.stringify({ ...receipt, changes: undefined, challenge: undefined }),
  tags: ({ receipt, awaits, isApproved }) => [
    `state:${receipt.state}`,
    `platform:${receipt.platform}`,
    `account:${receipt.account}`,
    ...(receipt.caller === undefined ? [] : [`caller:${receipt.caller}`]),
    ...(isApproved ? ['approved'] : []),
    ...(receipt.next_check_at === undefined ? [] : ['watched']),
    // A lost item's id can be given again, so the claim to it ends with the search for it.
    ...(receipt.post_id === undefined || (receipt.state === 'failed' && !receipt.next_check_at)
      ? []
      : [itemTag(receipt, receipt.post_id)]),
    ...(awaits === undefined ? [] : [`awaits:${awaits}`]),
  ],
};

export interface ReceiptFilter {
  platform?: string | undefined;
  account?: string | undefined;
  caller?: string | undefined;
  state?: ReceiptState | undefined;
  /** Bounds on when it was created: from `since`, and before `until`. */
  since?: number | undefined;
  until?: number | undefined;
  /** Only receipts older than this one. */
  before?: string | undefined;
  limit: number;
}

/** Narrows a filter to what a caller may see: its own receipts, and none of an earlier caller of its name. */
export const ownedBy = (caller: Caller, filter: ReceiptFilter): ReceiptFilter =>
  caller === ANYONE ? filter : { ...filter, caller: caller.name, since: Math.max(filter.since ?? 0, caller.createdAt) };

/**
 * The record of every write that got a receipt. Emits each receipt that is stored, under its id, and as `stored` or, if
 * another replica has stored it, as `heard`. One that is heard of lacks its `changes` and `challenge`.
 */
export class Receipts extends EventEmitter<Record<string, [Receipt]>> {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly retentionDays: number,
  ) {
    super();
    this.setMaxListeners(0);
    store.peers.onChange(records.name, (news) => {
      const { data: receipt } = receiptSchema.safeParse(parseJson(news));
      if (receipt) for (const event of [receipt.id, 'heard']) this.emit(event, receipt);
    });
  }

  async get(id: string): Promise<WriteRecord | undefined> {
    const row = await this.store.get(records, id);
    return row && this.#open(row);
  }

  /** Stores `filed` if `isAllowed` accepts the receipt that it would replace. Returns the receipt that then stands. */
  async save(
    filed: WriteRecord,
    durability: Durability,
    isAllowed: (stored: Receipt, whole: () => WriteRecord) => boolean = () => true,
    leases?: readonly Lease[],
  ): Promise<Receipt> {
    const row = this.#close(filed);
    const { receipt } = await this.store.update(
      records,
      [filed.receipt.id],
      ([stored]) =>
        stored && !isAllowed(stored.receipt, () => this.#open(stored))
          ? { result: stored }
          : { write: [row], result: row },
      durability,
      leases,
    );
    if (receipt === filed.receipt) for (const event of [receipt.id, 'stored']) this.emit(event, receipt);
    return receipt;
  }

  /** Newest first. */
  async list({ platform, account, caller, state, since = 0, until, before, limit }: ReceiptFilter): Promise<Receipt[]> {
    const wanted = Object.entries({ state, caller, account, platform }).filter(([, value]) => value !== undefined);
    const tag = wanted[0]?.join(':');
    const floor = idFloor(since);
    const found: Receipt[] = [];
    let cursor = [before, until === undefined ? undefined : idFloor(until)].sort()[0];
    for (;;) {
      const page = await this.store.list(records, { tag, before: cursor, limit: wanted.length > 1 ? PAGE : limit });
      for (const { receipt } of page) {
        if (receipt.id < floor) return found;
        const matches = wanted.every(([field, value]) => receipt[field as keyof Receipt] === value);
        if (matches && found.push(receipt) === limit) return found;
      }
      cursor = page.at(-1)?.receipt.id;
      if (cursor === undefined) return found;
    }
  }

  /** Those that are due another look at some time. */
  async watched(): Promise<Receipt[]> {
    return (await this.store.list(records, { tag: 'watched' })).map(({ receipt }) => receipt);
  }

  /** A page of the outbox, oldest first. */
  async queued(after: string, limit: number, only?: 'approved'): Promise<WriteRecord[]> {
    return (await this.store.list(records, { tag: only ?? 'state:queued', after, limit })).map((row) =>
      this.#open(row),
    );
  }

  async awaiting(key: string): Promise<Receipt | undefined> {
    return (await this.store.list(records, { tag: `awaits:${this.vault.tag(key)}`, limit: 1 }))[0]?.receipt;
  }

  /** Whether another receipt already stands for this item. */
  async isClaimed(by: Receipt, itemId: string): Promise<boolean> {
    const rows = await this.store.list(records, { tag: itemTag(by, itemId), limit: 2 });
    return rows.some(({ receipt }) => receipt.id !== by.id);
  }

  #open({ receipt, box }: Row): WriteRecord {
    return { receipt, ...(box === undefined ? {} : sealedPart.parse(this.vault.unseal(receipt.id, box))) };
  }

  #close({ receipt, evidence, parked }: WriteRecord): Row {
    // An agent in a loop can be refused without end, and the audit trail has each refusal too.
    const days = receipt.state === 'refused' && !receipt.send_at ? Math.min(1, this.retentionDays) : this.retentionDays;
    return {
      receipt,
      box: (evidence ?? parked) && this.vault.seal(receipt.id, { evidence, parked }),
      isApproved: parked?.isApproved,
      awaits: evidence?.awaits && this.vault.tag(evidence.awaits),
      expiresAt: isUnsettled(receipt)
        ? undefined
        : Date.parse(receipt.checked_at ?? receipt.updated_at) + days * DAY_MS,
    };
  }
}
