import { setTimeout as delay } from 'node:timers/promises';
import { reason, singleFlight, type Clock, type Log } from '../../lib/index.js';
import { receiptLease, stateOf, type Receipt, type Receipts, type WaitingWrite } from '../../receipts/index.js';
import type { Peers } from '../../store/peers.js';
import { takeWithin } from '../../store/retry.js';
import { StoreUnavailable } from '../../store/store.js';
import type { Reporter } from '../reporter.js';
import type { Lanes } from './lanes.js';

const POLL_MS = 250;
const PAGE = 50;
const PAGE_GAP_MS = 10;
const RETRY_MS = 1000;
/** After a start each lane is tried, since the limits may have changed. Those that are not due are spread out. */
const LANES_A_SECOND = 10;

const dueOf = ({ send_at = '' }: Receipt) => Date.parse(send_at) || 0;

/** Puts into the lanes the writes that this process did not queue: from an earlier run, an approval, or another replica. */
export class OutboxLoader {
  loaded = Promise.resolve();
  /** Writes in the state `accepted`. Only their own request can send them, so they are cancelled if its gateway dies. */
  readonly #accepted = new Set<string>();
  #startedAt = 0;
  #poll: NodeJS.Timeout | undefined;
  #isBehind = false;
  #isStopped = false;

  constructor(
    private readonly parts: { receipts: Receipts; reporter: Reporter; peers: Peers; clock: Clock; log: Log },
    private readonly lanes: Lanes,
  ) {}

  async start(): Promise<void> {
    const { receipts, peers, clock } = this.parts;
    const fallBehind = () => (this.#isBehind = true);
    receipts.on('storedElsewhere', (receipt) => void this.#follow(receipt).catch(fallBehind));
    peers.onReconnect(fallBehind);
    this.#startedAt = clock.now();
    const last = await this.#load('');
    if (last !== undefined) this.loaded = this.#loadRest(last);
    await this.#cancelOrphans();
    this.#poll = setInterval(() => void this.#catchUp().catch(() => undefined), POLL_MS).unref();
  }

  stop(): Promise<void> {
    clearInterval(this.#poll);
    this.#isStopped = true;
    return this.loaded;
  }

  /** Reads in one page. Returns its last id, if there may be more. */
  async #load(after: string, unseen?: Set<string>): Promise<string | undefined> {
    const page = await this.parts.receipts.waiting('state:queued', after, PAGE);
    for (const record of page) {
      unseen?.delete(record.receipt.id);
      const staggeredAt = this.#startedAt + Math.floor(this.lanes.count / LANES_A_SECOND) * 1000;
      const isStartUp = unseen === undefined;
      this.#take(record, Math.min(isStartUp ? staggeredAt : Infinity, dueOf(record.receipt)));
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
        if (!(error instanceof StoreUnavailable)) this.parts.log.error(`Cannot read the outbox: ${reason(error)}.`);
        await delay(RETRY_MS);
      }
    }
  }

  #take({ receipt, lane, isApproved }: Omit<WaitingWrite, 'bytes'>, tryAt: number): void {
    const { id, created_at } = receipt;
    // One from the future was made before the clock was set back.
    const isFromEarlierRun =
      Date.parse(created_at) <= this.#startedAt || Date.parse(created_at) > this.parts.clock.now();
    if (lane !== undefined) this.lanes.adopt(lane, id, tryAt, !isApproved);
    else if (this.parts.peers.isShared || isFromEarlierRun) this.#accepted.add(id);
  }

  async #follow({ id, state }: Receipt): Promise<void> {
    if (state !== 'queued') this.lanes.remove(id);
    else if (!this.lanes.has(id)) {
      const record = await this.parts.receipts.get(id);
      if (record?.receipt.state === 'queued')
        this.#take({ ...record.request, receipt: record.receipt }, dueOf(record.receipt));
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
        if ((await this.parts.receipts.get(id))?.receipt.state !== 'queued') this.lanes.remove(id);
    }
    // The operator approves from another process.
    for (const record of await this.parts.receipts.waiting('approved', '', Number.MAX_SAFE_INTEGER))
      this.#take(record, 0);
    await this.#cancelOrphans();
  });

  async #cancelOrphans(): Promise<void> {
    const { receipts, peers } = this.parts;
    for (const id of this.#accepted) {
      const lease = peers.holds(receiptLease(id)) ? undefined : await takeWithin(peers, receiptLease(id), 0);
      if (!lease) continue;
      try {
        const record = await receipts.get(id);
        if (record && stateOf(record) === 'accepted')
          await this.parts.reporter.withdraw(id, 'cancelled', 'The gateway stopped while its caller was waiting.');
        this.#accepted.delete(id);
      } finally {
        await lease.release();
      }
    }
  }
}
