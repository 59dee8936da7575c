import { setTimeout as delay } from 'node:timers/promises';
import { reason } from '../../lib/errors.js';
import { singleFlight } from '../../lib/single-flight.js';
import type { Services } from '../../pipeline/types.js';
import { receiptLease, type Receipt } from '../../receipts/receipt.js';
import type { WriteRecord } from '../../receipts/record.js';
import { StoreUnavailable } from '../../store/store.js';
import type { Lanes } from './lanes.js';

const POLL_MS = 250;
const PAGE = 50;
const PAGE_GAP_MS = 10;
const RETRY_MS = 1000;
/** After a start each lane is tried, since the limits may have changed. Those that are not due take turns. */
const LANES_A_SECOND = 10;

const dueOf = ({ send_at = '' }: Receipt) => Date.parse(send_at) || 0;

/** Puts into the lanes what this process did not queue: what was stored before, approved, or queued by another replica. */
export class OutboxLoader {
  loaded = Promise.resolve();
  /** Writes that were answered as queued, and that only their own request can send. They end if its gateway does. */
  readonly #unparked = new Set<string>();
  #startedAt = 0;
  #poll: NodeJS.Timeout | undefined;
  #isBehind = false;
  #isStopped = false;

  constructor(
    private readonly services: Services,
    private readonly lanes: Lanes,
    private readonly withdraw: (receipt: Receipt, why: string) => Promise<unknown>,
  ) {}

  async start(): Promise<void> {
    const { receipts, peers, clock } = this.services;
    const fallBehind = () => (this.#isBehind = true);
    receipts.on('heard', (receipt) => void this.#follow(receipt).catch(fallBehind));
    peers.onReconnect(fallBehind);
    this.#startedAt = clock.now();
    const last = await this.#load('');
    if (last !== undefined) this.loaded = this.#loadRest(last);
    await this.#endOrphans();
    this.#poll = setInterval(() => void this.#catchUp().catch(() => undefined), POLL_MS).unref();
  }

  stop(): Promise<void> {
    clearInterval(this.#poll);
    this.#isStopped = true;
    return this.loaded;
  }

  /** Reads in one page. Returns its last id, if there may be more. */
  async #load(after: string, unseen?: Set<string>): Promise<string | undefined> {
    const page = await this.services.receipts.queued(after, PAGE);
    for (const filed of page) {
      unseen?.delete(filed.receipt.id);
      const turn = this.#startedAt + Math.floor(this.lanes.count / LANES_A_SECOND) * 1000;
      this.#take(filed, Math.min(unseen ? Infinity : turn, dueOf(filed.receipt)));
    }
    return page[PAGE - 1]?.receipt.id;
  }

  async #loadRest(first: string, unseen?: Set<string>): Promise<void> {
    for (let after: string | undefined = first; after !== undefined;) {
      await delay(PAGE_GAP_MS);
      if (this.#isStopped) return;
      try {
        after = await this.#load(after, unseen);
      } catch (error) {
        if (!(error instanceof StoreUnavailable)) this.services.log.error(`Cannot read the outbox: ${reason(error)}.`);
        await delay(RETRY_MS);
      }
    }
  }

  #take({ receipt, parked }: WriteRecord, tryAt: number): void {
    const { id, created_at } = receipt;
    if (parked) this.lanes.adopt(parked.lane, id, tryAt, !parked.isApproved);
    else if (this.services.peers.isShared || Date.parse(created_at) <= this.#startedAt) this.#unparked.add(id);
  }

  async #follow({ id, state }: Receipt): Promise<void> {
    if (state !== 'queued') this.lanes.remove(id);
    else if (!this.lanes.has(id)) {
      const filed = await this.services.receipts.get(id);
      if (filed?.receipt.state === 'queued') this.#take(filed, dueOf(filed.receipt));
    }
  }

  readonly #catchUp = singleFlight(async () => {
    await this.loaded;
    if (this.#isBehind) {
      this.#isBehind = false;
      const unseen = new Set(this.lanes.stored());
      await this.#loadRest('', unseen);
      // One may have been in flight at the time, and be back.
      for (const id of unseen)
        if ((await this.services.receipts.get(id))?.receipt.state !== 'queued') this.lanes.remove(id);
    }
    // The operator approves from another process.
    for (const filed of await this.services.receipts.queued('', Number.MAX_SAFE_INTEGER, 'approved'))
      this.#take(filed, 0);
    await this.#endOrphans();
  });

  async #endOrphans(): Promise<void> {
    const { receipts, peers } = this.services;
    for (const id of this.#unparked) {
      const lease = peers.holds(receiptLease(id)) ? '' : await peers.take(receiptLease(id));
      if (typeof lease === 'string') continue;
      try {
        const filed = await receipts.get(id);
        if (filed?.receipt.state === 'queued' && !filed.parked)
          await this.withdraw(filed.receipt, 'The gateway stopped while its caller was waiting.');
        this.#unparked.delete(id);
      } finally {
        await lease.release();
      }
    }
  }
}
