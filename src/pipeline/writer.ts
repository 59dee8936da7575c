import type { Lease } from '../lib/lease.js';
import { receiptLease, type Receipt } from '../receipts/receipt.js';
import type { WriteRecord } from '../receipts/record.js';
import { awaitLease, retryThroughOutage } from '../store/retry.js';
import type { Durability } from '../store/store.js';
import type { Services, Unparked } from './types.js';

const CLAIM_MS = 2000;

/** One request's writes to its receipt, among replicas that may take that over if this one seems to have died. */
export class Writer {
  /** It writes only while this replica still has these. */
  readonly leases: Lease[];
  /** The records that it was given, has stored, or may have stored. */
  readonly #own: WriteRecord[];
  #claim: Promise<Lease> | undefined;
  #isFinished = false;

  constructor(
    private readonly services: Services,
    private readonly id: string,
    parked: Unparked | undefined,
  ) {
    this.leases = parked ? [parked.lease] : [];
    this.#own = parked ? [parked.filed] : [];
  }

  get mayHaveRecord(): boolean {
    return this.#own.length > 0;
  }

  get mayHaveJournalled(): boolean {
    return this.#own.some(({ evidence }) => evidence);
  }

  /** Shows the other replicas, until `finish`, that the request is alive. */
  async claim(): Promise<void> {
    if (this.#isFinished) return;
    this.#claim ??= awaitLease(this.services.peers, receiptLease(this.id), CLAIM_MS).then((lease) => {
      this.leases.push(lease);
      return lease;
    });
    await this.#claim;
  }

  async finish(): Promise<void> {
    this.#isFinished = true;
    await this.#claim?.then(
      (lease) => lease.release(),
      () => undefined,
    );
  }

  save(filed: WriteRecord, durability: Durability, isAllowed: (stored: Receipt) => boolean): Promise<Receipt> {
    this.#own.push(filed);
    return this.services.receipts.save(filed, durability, isAllowed, [...this.leases]);
  }

  /**
   * For what only this request knows, once a `save` has failed for an outage or a lost lease. It needs no lease, and
   * replaces only a record to which nobody has added anything. It is given up if a later `save` takes its place.
   */
  async saveLate(filed: WriteRecord, isBackground: boolean): Promise<void> {
    const { receipts, tasks } = this.services;
    const isOwn = (stored: Receipt, whole: () => WriteRecord) => {
      // Another replica may have looked for it in vain.
      const sentAt = stored.state === 'unknown' ? whole().evidence?.sentAt : undefined;
      return this.#own.some(({ receipt, evidence }) =>
        sentAt === undefined ? JSON.stringify(receipt) === JSON.stringify(stored) : evidence?.sentAt === sentAt,
      );
    };
    const save = async () => (this.#own.at(-1) === filed ? receipts.save(filed, 'power', isOwn) : undefined);
    await retryThroughOutage(save, { isBackground, isGivenUp: () => tasks.isOutOfTime });
  }
}
