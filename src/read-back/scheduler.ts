import type { Audit } from '../audit/audit.js';
import { reason, Refusal, whenDue, type Clock, type Log, type Tasks } from '../lib/index.js';
import {
  isInFlight,
  receiptLease,
  RECHECK_MS,
  type Receipt,
  type Receipts,
  type WriteRecord,
} from '../receipts/index.js';
import type { Peers } from '../store/peers.js';
import { StoreUnavailable } from '../store/store.js';
import type { Checker } from './checker.js';

const AT_ONCE = 4;
const RETRY_MS = 60_000;
/** How often it looks at a receipt that another replica is working on. */
const PEER_MS = 2000;

type Watched = Pick<Receipt, 'id' | 'platform'>;

interface Parts {
  checker: Checker;
  receipts: Receipts;
  audit: Audit;
  peers: Peers;
  tasks: Tasks;
  clock: Clock;
  log: Log;
}

/** Has each open write checked at its `next_check_at`. This is also crash recovery: a write that was in flight is open. */
export class CheckScheduler {
  readonly #timers = new Map<string, () => void>();
  /** Each platform's checks run in a few queues, so that a backlog neither floods it nor holds up the other platforms. */
  readonly #queues = new Map<string, Promise<void>>();
  #turn = 0;

  constructor(private readonly parts: Parts) {}

  /** Takes up whatever was open, or in flight, when the last gateway stopped, and follows what other replicas leave open. */
  async start(): Promise<void> {
    const { receipts, peers, clock } = this.parts;
    const dueOf = ({ next_check_at }: Receipt) => (next_check_at === undefined ? undefined : Date.parse(next_check_at));
    const follow = (receipt: Receipt) =>
      this.#schedule(receipt, isInFlight(receipt) ? clock.now() + PEER_MS : dueOf(receipt));
    receipts.on('stored', (receipt) => this.#schedule(receipt, dueOf(receipt)));
    receipts.on('storedElsewhere', follow);
    // If this fails, the store is away again, and its return calls this again.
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

  #schedule({ id, platform }: Watched, due: number | undefined): void {
    const { clock, tasks } = this.parts;
    this.#timers.get(id)?.();
    this.#timers.delete(id);
    if (due === undefined || tasks.isStopped) return;
    const run = () => {
      this.#timers.delete(id);
      const queue = `${platform} ${this.#turn++ % AT_ONCE}`;
      const done = (this.#queues.get(queue) ?? Promise.resolve()).then(() => this.#recheck({ id, platform }));
      this.#queues.set(queue, done);
      return done;
    };
    this.#timers.set(id, whenDue(clock, Math.min(due - clock.now(), RECHECK_MS.most), run));
  }

  async #recheck(watched: Watched): Promise<void> {
    const { id } = watched;
    const { checker, tasks, clock, log } = this.parts;
    // Whoever is working on it stores it when they are done, which schedules it anew.
    if (checker.isWorkingOn(id)) {
      this.#schedule(watched, clock.now() + RETRY_MS);
      return;
    }
    try {
      const { receipt } = await tasks.run(() => this.#checkIfDue(id));
      // Another replica is working on it, and may die before it has finished.
      if (receipt.next_check_at && !this.#timers.has(id))
        this.#schedule(
          watched,
          Math.max(isInFlight(receipt) ? 0 : Date.parse(receipt.next_check_at), clock.now() + PEER_MS),
        );
    } catch (error) {
      if (tasks.isStopped || (error instanceof Refusal && error.code === 'NOT_FOUND')) return;
      const isOutage = error instanceof StoreUnavailable;
      if (!(error instanceof Refusal) && !isOutage) log.error(`Cannot check ${id}: ${reason(error)}.`);
      this.#schedule(watched, clock.now() + (isOutage ? PEER_MS : RETRY_MS));
    }
  }

  /** Every replica has a timer for it, and the first to get here does the check. */
  #checkIfDue(id: string): Promise<WriteRecord> {
    const { checker, peers, clock } = this.parts;
    if (!peers.isShared) return checker.checkIfFree(id);
    const isBeingSentHere = peers.holds(receiptLease(id));
    return checker.checkIfFree(id, (receipt) => {
      if (isBeingSentHere) return false;
      this.#noteInterrupted(receipt);
      const dueInMs = Date.parse(receipt.next_check_at ?? '') - clock.now();
      // A check is never planned so far ahead, so the clock has been stepped back.
      return isInFlight(receipt) || dueInMs <= 0 || dueInMs > RECHECK_MS.most;
    });
  }

  /** A request that died in flight never got as far as its audit line. */
  #noteInterrupted(receipt: Receipt): void {
    const { platform, account } = receipt;
    if (isInFlight(receipt)) this.parts.audit.attempt({ platform, account, error: 'INTERRUPTED', receipt });
  }
}
