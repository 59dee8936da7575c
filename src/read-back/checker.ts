import type { Accounts } from '../accounts/accounts.js';
import { within, type Clock, type Lease } from '../lib/index.js';
import { canBeChecked, isUnsettled, receiptLease, transition } from '../receipts/index.js';
import type { Receipt, Receipts, TimedEvent, WriteRecord } from '../receipts/index.js';
import type { Peers } from '../store/peers.js';
import { takeWithin } from '../store/retry.js';
import type { ReadBack, ReadBackOptions } from './read-back.js';

/** Asking for an open receipt has it checked, if its last check is older than this. */
const FRESH_MS = 5000;
/** How long a check waits for another replica that is working on the receipt. */
const LEASE_WAIT_MS = 10_000;
const ONE_READ: ReadBackOptions = { deadline: 0 };

interface Parts {
  readBack: ReadBack;
  receipts: Receipts;
  accounts: Accounts;
  peers: Peers;
  clock: Clock;
}

/** Reads stored writes back, and stores what that shows. One task at a time checks each, among all replicas. */
export class Checker {
  readonly #working = new Map<string, Promise<unknown>>();

  constructor(private readonly parts: Parts) {}

  /** Runs `work` once no other task of this process is working on the receipt. */
  async exclusively<T>(id: string, work: () => Promise<T>): Promise<T> {
    while (this.#working.has(id)) await this.#working.get(id);
    const running = work().finally(() => this.#working.delete(id));
    this.#working.set(id, Promise.allSettled([running]));
    return running;
  }

  isWorkingOn(id: string): boolean {
    return this.#working.has(id);
  }

  /** Checks a write now. `earlier` are events to apply first. */
  check(id: string, options = ONE_READ, earlier: TimedEvent[] = []): Promise<WriteRecord> {
    return this.#withLease(id, LEASE_WAIT_MS, (stored, lease) => this.#check(stored, lease, options, earlier));
  }

  /** The same, unless another replica is checking it or `isDue` says no. */
  checkIfFree(id: string, isDue: (receipt: Receipt) => boolean = () => true): Promise<WriteRecord> {
    return this.#withLease(id, 0, async (stored, lease) =>
      isDue(stored.receipt) ? this.#check(stored, lease, ONE_READ, []) : stored,
    );
  }

  /** The receipt, as soon as it has settled or needs the agent, or else after `waitMs`. */
  async waitFor(id: string, waitMs: number, signal: AbortSignal): Promise<Receipt> {
    const { receipts, clock } = this.parts;
    const current = async () => (await receipts.require(id)).receipt;
    const isWorthReporting = (receipt: Receipt) => !isUnsettled(receipt) || receipt.state === 'needs_action';
    let wake = (): void => undefined;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const onStored = (receipt: Receipt) => (isWorthReporting(receipt) ? wake() : undefined);
    receipts.on(id, onStored);
    signal.addEventListener('abort', wake);
    // The operator's commands change receipts from another process.
    const poll = setInterval(() => void current().then(onStored, wake), 1000);
    try {
      const { next_check_at, checked_at, updated_at } = await current();
      const isStale = clock.now() - Date.parse(checked_at ?? updated_at) >= FRESH_MS;
      if (next_check_at && isStale && !this.isWorkingOn(id)) await this.checkIfFree(id).catch(() => undefined);
      if (waitMs > 0 && !isWorthReporting(await current())) await within(clock, waitMs, woken);
      return await current();
    } finally {
      clearInterval(poll);
      receipts.off(id, onStored);
      signal.removeEventListener('abort', wake);
      wake();
    }
  }

  /** Gives the record as it stands, without the work, if another replica still has the lease after `waitMs`. */
  #withLease(id: string, waitMs: number, work: (stored: WriteRecord, lease: Lease) => Promise<WriteRecord>) {
    const { receipts, peers } = this.parts;
    return this.exclusively(id, async () => {
      const lease = await takeWithin(peers, receiptLease(id), waitMs);
      try {
        const stored = await receipts.require(id);
        return lease ? await work(stored, lease) : stored;
      } finally {
        await lease?.release();
      }
    });
  }

  async #check(stored: WriteRecord, lease: Lease, options: ReadBackOptions, earlier: TimedEvent[]) {
    const { readBack, receipts, accounts, clock } = this.parts;
    const record = transition(stored, ...earlier);
    if (!record || !canBeChecked(record)) return stored;
    const account = await accounts.byName(stored.receipt.platform, stored.receipt.account);
    const events: TimedEvent[] = account
      ? await readBack(account, record, options)
      : [{ type: 'deferred', at: clock.now() }];
    // Its sender may have had a reply meanwhile, and then knows better.
    const onlyIf = ({ receipt }: WriteRecord) => receipt.state === stored.receipt.state;
    const applied = await receipts.apply(stored, [...earlier, ...events], {
      durability: 'crash',
      leases: [lease],
      onlyIf,
    });
    return applied.record;
  }
}
