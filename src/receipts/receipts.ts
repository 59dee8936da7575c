import { EventEmitter } from 'node:events';
import { z } from 'zod';
import { ANYONE, type Caller } from '../access/callers.js';
import { DAY_MS, parseJson, Refusal, type Lease } from '../lib/index.js';
import type { Durability, Query, Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import type { TimedEvent } from './events.js';
import { idFloor, isUnsettled, receiptSchema, type Receipt, type ReceiptState } from './receipt.js';
import { bytesOf, journalEntry, queuedRequest, type WriteRecord } from './record.js';
import { transition } from './transitions.js';

const PAGE = 500;

const row = z.object({
  receipt: receiptSchema,
  /** The sealed part. */
  box: z.string().optional(),
  /** What `Route.settles` finds it by. */
  awaits: z.string().optional(),
  /** Of a queued or held write, so that the outbox can be loaded without the bodies. */
  isApproved: z.boolean().optional(),
  lane: z.string().optional(),
  bytes: z.number().optional(),
  expiresAt: z.number().optional(),
});
type Row = z.infer<typeof row>;

/** A record's journal entry and queued request, under their stored names. They may hold a private message. */
const sealedPart = z.object({ evidence: journalEntry.optional(), parked: queuedRequest.optional() });

const itemTag = ({ platform, action }: Pick<Receipt, 'platform' | 'action'>, id: string) =>
  `item:${platform}/${action ?? ''}/${id}`;

const records: Table<Row> = {
  name: 'receipts',
  schema: row,
  expiresAt: ({ expiresAt }) => expiresAt,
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

/** `lane` is absent for a write that waits only in the memory of its request. */
export type WaitingWrite = Pick<Row, 'receipt' | 'lane' | 'isApproved'> & { bytes: number };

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

export interface ApplyOptions {
  durability: Durability;
  /** Nothing is stored unless this replica still has all of these. */
  leases?: readonly Lease[];
  /** A further condition on the stored record. */
  onlyIf?: (stored: WriteRecord) => boolean;
  /** The events to apply instead, if the stored record has no journal entry. */
  withoutJournal?: TimedEvent[] | undefined;
}

/**
 * The record of every write that got a receipt. Each change is emitted under the receipt's id, and as `stored` or, if
 * another replica made it, as `storedElsewhere`. A receipt from elsewhere lacks its `changes` and `challenge`.
 */
export class Receipts extends EventEmitter<Record<string, [Receipt]>> {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly retentionDays: number,
  ) {
    super();
    this.setMaxListeners(0);
    store.peers.onChange(records.name, (message) => {
      const { data: receipt } = receiptSchema.safeParse(parseJson(message));
      if (receipt) for (const event of [receipt.id, 'storedElsewhere']) this.emit(event, receipt);
    });
  }

  async get(id: string): Promise<WriteRecord | undefined> {
    const stored = await this.store.get(records, id);
    return stored && this.#open(stored);
  }

  /** Rejects with `NOT_FOUND`. */
  async require(id: string): Promise<WriteRecord> {
    const record = await this.get(id);
    if (!record) throw noReceipt();
    return record;
  }

  /**
   * The one function that stores a record. In one atomic step it reads the stored record (or takes `known`, if there is
   * none yet), puts the events through the transition table, and stores the result. If one of them is illegal, nothing
   * is stored. Gives the record that then stands.
   */
  async apply(known: WriteRecord, events: TimedEvent[], { durability, leases, onlyIf, withoutJournal }: ApplyOptions) {
    const change = ([stored]: (Row | undefined)[]) => {
      const current = stored ? this.#open(stored) : known;
      const due = current.journal ? events : (withoutJournal ?? events);
      const next = stored && onlyIf?.(current) === false ? undefined : transition(current, ...due);
      return { write: next && [this.#seal(next)], result: { record: next ?? current, isApplied: next !== undefined } };
    };
    const result = await this.store.update(records, [known.receipt.id], change, durability, leases);
    const { receipt } = result.record;
    if (result.isApplied) for (const name of [receipt.id, 'stored']) this.emit(name, receipt);
    return result;
  }

  delete(id: string): Promise<void> {
    return this.store.delete(records, id);
  }

  /** Newest first. */
  async list({ platform, account, caller, state, since = 0, until, before, limit }: ReceiptFilter): Promise<Receipt[]> {
    const wanted = Object.entries({ state, caller, account, platform }).filter(([, value]) => value !== undefined);
    const tag = wanted[0]?.join(':');
    const floor = idFloor(since);
    const found: Receipt[] = [];
    let cursor = [before, until === undefined ? undefined : idFloor(until)].sort()[0];
    for (;;) {
      const page = await this.#list({ tag, before: cursor, limit: wanted.length > 1 ? PAGE : limit });
      for (const { receipt } of page) {
        if (receipt.id < floor) return found;
        const matches = wanted.every(([field, value]) => receipt[field as keyof Receipt] === value);
        if (matches && found.push(receipt) === limit) return found;
      }
      cursor = page.at(-1)?.receipt.id;
      if (cursor === undefined) return found;
    }
  }

  /** Those that are due another read-back at some time. */
  async watched(): Promise<Receipt[]> {
    return (await this.#list({ tag: 'watched' })).map(({ receipt }) => receipt);
  }

  /** A page of the writes that wait, oldest first. */
  async waiting(
    tag: 'state:queued' | 'state:held' | 'approved',
    after: string,
    limit: number,
  ): Promise<WaitingWrite[]> {
    const found: WaitingWrite[] = [];
    for (const { receipt, lane, bytes, isApproved } of await this.#list({ tag, after, limit })) {
      // Earlier releases kept these only in the sealed part.
      const request = lane === undefined ? (await this.get(receipt.id))?.request : undefined;
      found.push({
        receipt,
        isApproved,
        lane: lane ?? request?.lane,
        bytes: bytes ?? (request ? bytesOf(request) : 0),
      });
    }
    return found;
  }

  /** The write whose challenge has this key. */
  async awaiting(key: string): Promise<Receipt | undefined> {
    return (await this.#list({ tag: `awaits:${this.vault.tag(key)}`, limit: 1 }))[0]?.receipt;
  }

  /** The receipts that stand for an item at the platform. */
  async ofItem(kind: Pick<Receipt, 'platform' | 'action'>, itemId: string): Promise<Receipt[]> {
    const rows = await this.#list({ tag: itemTag(kind, itemId), limit: PAGE });
    return rows.map(({ receipt }) => receipt);
  }

  /** Without the sealed parts, which can be large. */
  #list(query: Query): Promise<Row[]> {
    return this.store.list(records, { ...query, without: 'box' });
  }

  #open({ receipt, box }: Row): WriteRecord {
    const { evidence, parked } = sealedPart.parse(box === undefined ? {} : this.vault.unseal(receipt.id, box));
    return { receipt, journal: evidence, request: parked };
  }

  #seal({ receipt, journal, request }: WriteRecord): Row {
    // An agent in a loop can be refused without end, and the audit trail has each refusal too.
    const isLiveRefusal = receipt.state === 'refused' && !receipt.send_at;
    const days = isLiveRefusal ? Math.min(1, this.retentionDays) : this.retentionDays;
    return {
      receipt,
      box: (journal ?? request) && this.vault.seal(receipt.id, { evidence: journal, parked: request }),
      isApproved: request?.isApproved,
      lane: request?.lane,
      bytes: request && bytesOf(request),
      awaits: journal?.awaits && this.vault.tag(journal.awaits),
      expiresAt: isUnsettled(receipt)
        ? undefined
        : Date.parse(receipt.checked_at ?? receipt.updated_at) + days * DAY_MS,
    };
  }
}

export const noReceipt = (): Refusal =>
  new Refusal('NOT_FOUND', 'There is no receipt with that id.', 'GET /_postern/receipts lists them.');
