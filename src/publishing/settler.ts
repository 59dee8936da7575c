import { reason, Refusal } from '../errors.js';
import { iso, within } from '../lib/clock.js';
import type { Waiting } from '../lib/waiting.js';
import type { Services } from '../pipeline/types.js';
import { examine, type Budget } from './examine.js';
import type { Filed } from './filed.js';
import { isUnsettled, type Receipt } from './receipt.js';

const AT_ONCE = 4;
const RETRY_MS = 60_000;
/** Asking for an open receipt has it checked, if its last check is older than this. */
const FRESH_MS = 5000;

type Subject = Pick<Receipt, 'id' | 'platform'>;

export const noReceipt = (): Refusal =>
  new Refusal('NOT_FOUND', 'There is no receipt with that id.', 'GET /_postern/receipts lists them.');

/** Looks again at receipts that are still open, in the background and on demand. One party at a time works on each. */
export class Settler {
  readonly #timers = new Map<string, () => void>();
  readonly #working = new Map<string, Promise<unknown>>();
  /** Background checks run in a few lines for each platform: a backlog does not arrive at once, or hold up the others. */
  readonly #lines = new Map<string, Promise<void>>();
  #turn = 0;

  constructor(private readonly services: Services) {}

  /** Takes up whatever was open, or in flight, when the last gateway stopped. */
  async start(): Promise<void> {
    const { receipts, clock, audit } = this.services;
    receipts.on('stored', (receipt) =>
      this.#schedule(receipt, receipt.next_check_at === undefined ? undefined : Date.parse(receipt.next_check_at)),
    );
    for (const receipt of await receipts.watched()) {
      this.#schedule(receipt, clock.now());
      // Its request never got as far as its audit line.
      if (!receipt.checked_at)
        audit.attempt({ platform: receipt.platform, account: receipt.account, error: 'INTERRUPTED', receipt });
    }
  }

  stop(): void {
    for (const cancel of this.#timers.values()) cancel();
  }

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
  check(id: string, budget: Budget = { until: 0 }, amend = (filed: Filed) => filed): Promise<Filed> {
    const { receipts, accounts, remotes, clock } = this.services;
    return this.exclusively(id, async () => {
      const stored = await receipts.get(id);
      if (!stored) throw noReceipt();
      const { platform, account: name, state } = stored.receipt;
      if (!stored.evidence || state === 'rejected' || state === 'queued') return stored;
      const remote = remotes.get(platform);
      const account = remote && (await accounts.find(remote, name).catch(() => undefined));
      const filed = account
        ? await examine(this.services, account, amend(stored), budget)
        : withoutAccount(stored, clock.now());
      // Its own request may have put it back in the outbox meanwhile.
      const standing = await receipts.save(filed, 'crash', (current) => current.state === state);
      return standing === filed.receipt ? filed : ((await receipts.get(id)) ?? stored);
    });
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
      if (next_check_at && isStale && !this.#working.has(id)) await this.check(id).catch(() => undefined);
      if (waitMs > 0 && !isNews(await current())) await within(clock, waitMs, woken);
      return await current();
    } finally {
      clearInterval(poll);
      receipts.off(id, onStored);
      wake();
    }
  }

  #schedule({ id, platform }: Subject, due: number | undefined): void {
    const { clock, tasks } = this.services;
    this.#timers.get(id)?.();
    this.#timers.delete(id);
    if (due === undefined || tasks.isStopped) return;
    const run = () => {
      this.#timers.delete(id);
      const line = `${platform} ${this.#turn++ % AT_ONCE}`;
      const done = (this.#lines.get(line) ?? Promise.resolve()).then(() => this.#recheck({ id, platform }));
      this.#lines.set(line, done);
      return done;
    };
    this.#timers.set(id, clock.after(Math.max(0, due - clock.now()), run));
  }

  async #recheck(subject: Subject): Promise<void> {
    const { id } = subject;
    const { tasks, clock, log } = this.services;
    // Whoever is working on it stores it when they are done, which schedules it anew.
    if (this.#working.has(id)) {
      this.#schedule(subject, clock.now() + RETRY_MS);
      return;
    }
    await tasks
      .run(() => this.check(id))
      .catch((error: unknown) => {
        if (tasks.isStopped || (error instanceof Refusal && error.code === 'NOT_FOUND')) return;
        if (!(error instanceof Refusal)) log.error(`Cannot check ${id}: ${reason(error)}.`);
        this.#schedule(subject, clock.now() + RETRY_MS);
      });
  }
}

/** The account may come back, so it is tried now and then for a week. */
function withoutAccount({ receipt, ...rest }: Filed, now: number): Filed {
  const isOver = !receipt.next_check_at || now - Date.parse(receipt.updated_at) > 7 * 86_400_000;
  return { ...rest, receipt: { ...receipt, next_check_at: isOver ? undefined : iso(now + 15 * RETRY_MS) } };
}
