import { reason, Refusal } from '../lib/errors.js';
import type { Services } from '../pipeline/types.js';
import { isInFlight, receiptLease, type Receipt } from '../receipts/receipt.js';
import type { WriteRecord } from '../receipts/record.js';
import { StoreUnavailable } from '../store/store.js';

const AT_ONCE = 4;
const RETRY_MS = 60_000;
/** How often it looks at a receipt that another replica is working on. */
const PEER_MS = 2000;

type Subject = Pick<Receipt, 'id' | 'platform'>;

/** Has each open receipt checked when that is due. */
export class CheckScheduler {
  readonly #timers = new Map<string, () => void>();
  /** Background checks run in a few lines for each platform: a backlog does not arrive at once, or hold up the others. */
  readonly #lines = new Map<string, Promise<void>>();
  #turn = 0;

  constructor(private readonly services: Services) {}

  /** Takes up whatever was open, or in flight, when the last gateway stopped, and follows what other replicas leave open. */
  async start(): Promise<void> {
    const { receipts, peers, clock } = this.services;
    const dueOf = ({ next_check_at }: Receipt) => (next_check_at === undefined ? undefined : Date.parse(next_check_at));
    const follow = (receipt: Receipt) =>
      this.#schedule(receipt, isInFlight(receipt) ? clock.now() + PEER_MS : dueOf(receipt));
    receipts.on('stored', (receipt) => this.#schedule(receipt, dueOf(receipt)));
    receipts.on('heard', follow);
    // If this fails, the store is away again, and its return is another gap.
    peers.onReconnect(
      () =>
        void receipts.watched().then(
          (all) => all.forEach(follow),
          () => undefined,
        ),
    );
    for (const receipt of await receipts.watched()) {
      if (peers.isShared) follow(receipt);
      else {
        this.#schedule(receipt, clock.now());
        this.#noteInterrupted(receipt);
      }
    }
  }

  stop(): void {
    for (const cancel of this.#timers.values()) cancel();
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
    const { settler, tasks, clock, log } = this.services;
    // Whoever is working on it stores it when they are done, which schedules it anew.
    if (settler.isWorkingOn(id)) {
      this.#schedule(subject, clock.now() + RETRY_MS);
      return;
    }
    try {
      const { receipt } = await tasks.run(() => this.#checkIfDue(id));
      // Another replica has it in hand, and may die with it.
      if (receipt.next_check_at && !this.#timers.has(id))
        this.#schedule(
          subject,
          Math.max(isInFlight(receipt) ? 0 : Date.parse(receipt.next_check_at), clock.now() + PEER_MS),
        );
    } catch (error) {
      if (tasks.isStopped || (error instanceof Refusal && error.code === 'NOT_FOUND')) return;
      const isOutage = error instanceof StoreUnavailable;
      if (!(error instanceof Refusal) && !isOutage) log.error(`Cannot check ${id}: ${reason(error)}.`);
      this.#schedule(subject, clock.now() + (isOutage ? PEER_MS : RETRY_MS));
    }
  }

  /** Every replica has a timer for it, and the first to get here does the check. */
  #checkIfDue(id: string): Promise<WriteRecord> {
    const { settler, peers, clock } = this.services;
    if (!peers.isShared) return settler.checkIfFree(id);
    const isOwn = peers.holds(receiptLease(id));
    return settler.checkIfFree(id, (receipt) => {
      if (isOwn) return false;
      this.#noteInterrupted(receipt);
      return isInFlight(receipt) || Date.parse(receipt.next_check_at ?? '') <= clock.now();
    });
  }

  /** A request that died in flight never got as far as its audit line. */
  #noteInterrupted(receipt: Receipt): void {
    const { platform, account } = receipt;
    if (isInFlight(receipt)) this.services.audit.attempt({ platform, account, error: 'INTERRUPTED', receipt });
  }
}
