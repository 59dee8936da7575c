import { iso, within } from '../lib/clock.js';
import { Refusal } from '../lib/errors.js';
import type { Lease } from '../lib/lease.js';
import type { Waiting } from '../lib/waiting.js';
import type { Services } from '../pipeline/types.js';
import { isUnsettled, receiptLease, type Receipt } from '../receipts/receipt.js';
import type { WriteRecord } from '../receipts/record.js';
import { takeWithin } from '../store/retry.js';
import { examine, type Budget } from './read-back.js';

/** Asking for an open receipt has it checked, if its last check is older than this. */
const FRESH_MS = 5000;
/** How long a check waits for another replica that is working on the receipt. */
const TURN_MS = 10_000;

export const noReceipt = (): Refusal =>
  new Refusal('NOT_FOUND', 'There is no receipt with that id.', 'GET /_postern/receipts lists them.');

/** Looks again at a receipt. One party at a time works on each, among all replicas. */
export class Checker {
  readonly #working = new Map<string, Promise<unknown>>();

  constructor(private readonly services: Services) {}

  /** Runs `work` once nobody else is working on this receipt. */
  async exclusively<T>(id: string, work: () => Promise<T>): Promise<T> {
    while (this.#working.has(id)) await this.#working.get(id);
    const running = work().finally(() => this.#working.delete(id));
    this.#working.set(
      id,
      running.catch(() => undefined),
    );
    return running;
  }

  /** Reads a write back now, and stores what that shows. `amend` may add to its evidence first. */
  check(id: string, budget: Budget = { until: 0 }, amend = (filed: WriteRecord) => filed): Promise<WriteRecord> {
    return this.#underLease(id, TURN_MS, (stored, lease) => this.#examine(amend(stored), budget, lease));
  }

  /** The same, unless another replica is at it, or `isDue` says no. */
  checkIfFree(id: string, isDue: (receipt: Receipt) => boolean = () => true): Promise<WriteRecord> {
    return this.#underLease(id, 0, async (stored, lease) =>
      isDue(stored.receipt) ? this.#examine(stored, { until: 0 }, lease) : stored,
    );
  }

  isWorkingOn(id: string): boolean {
    return this.#working.has(id);
  }

  /** Gives the record as it stands, without the work, if another replica is still at it after `waitMs`. */
  #underLease(
    id: string,
    waitMs: number,
    work: (stored: WriteRecord, lease: Lease) => Promise<WriteRecord>,
  ): Promise<WriteRecord> {
    const { receipts, peers } = this.services;
    return this.exclusively(id, async () => {
      const lease = await takeWithin(peers, receiptLease(id), waitMs);
      try {
        const stored = await receipts.get(id);
        if (!stored) throw noReceipt();
        return lease ? await work(stored, lease) : stored;
      } finally {
        await lease?.release();
      }
    });
  }

  async #examine(stored: WriteRecord, budget: Budget, lease: Lease): Promise<WriteRecord> {
    const { receipts, accounts, remotes, clock } = this.services;
    const { id, platform, account: name, state } = stored.receipt;
    if (!stored.evidence || state === 'rejected' || state === 'queued') return stored;
    const remote = remotes.get(platform);
    const account = await (remote &&
      accounts.find(remote, name).catch((error: unknown) => {
        if (!(error instanceof Refusal)) throw error;
      }));
    const filed = account ? await examine(this.services, account, stored, budget) : withoutAccount(stored, clock.now());
    // Its own request may have put it back in the outbox meanwhile.
    const standing = await receipts.save(filed, 'crash', (current) => current.state === state, [lease]);
    return standing === filed.receipt ? filed : ((await receipts.get(id)) ?? stored);
  }

  /** The receipt, as soon as it has settled or needs the agent, or else after `waitMs`. */
  async settled(id: string, waitMs: number, waiting: Waiting): Promise<Receipt> {
    const { receipts, clock } = this.services;
    const isNews = (receipt: Receipt) => !isUnsettled(receipt) || receipt.state === 'needs_action';
    async function current(): Promise<Receipt> {
      const filed = await receipts.get(id);
      if (!filed) throw noReceipt();
      return filed.receipt;
    }
    let wake = (): void => undefined;
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const onStored = (receipt: Receipt) => (isNews(receipt) ? wake() : undefined);
    receipts.on(id, onStored);
    waiting.on(wake);
    // The operator's commands change receipts from another process.
    const poll = setInterval(() => void current().then(onStored, wake), 1000);
    try {
      const { next_check_at, checked_at, updated_at } = await current();
      const isStale = clock.now() - Date.parse(checked_at ?? updated_at) >= FRESH_MS;
      if (next_check_at && isStale && !this.#working.has(id)) await this.checkIfFree(id).catch(() => undefined);
      if (waitMs > 0 && !isNews(await current())) await within(clock, waitMs, woken);
      return await current();
    } finally {
      clearInterval(poll);
      receipts.off(id, onStored);
      wake();
    }
  }
}

/** The account may come back, so it is tried now and then for a week. */
function withoutAccount({ receipt, ...rest }: WriteRecord, now: number): WriteRecord {
  const isOver = !receipt.next_check_at || now - Date.parse(receipt.updated_at) > 7 * 86_400_000;
  // Without the time of a check, it would pass for one that is in flight.
  const checked_at = receipt.checked_at ?? iso(now);
  return { ...rest, receipt: { ...receipt, checked_at, next_check_at: isOver ? undefined : iso(now + 900_000) } };
}
