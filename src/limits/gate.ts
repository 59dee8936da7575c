import { randomUUID } from 'node:crypto';
import type { Reply } from '../kit/http.js';
import type { Clock } from '../lib/clock.js';
import { Refusal } from '../lib/errors.js';
import type { Waiting } from '../lib/waiting.js';
import { retryThroughOutage } from '../store/retry.js';
import { StoreUnavailable, type Durability, type Store, type Update } from '../store/store.js';
import { Completions } from './completions.js';
import { decide } from './decide.js';
import { learn } from './learn.js';
import { adopt, complete, emptyLedger, ledgers, reserve, type Ledger, type Ledgers } from './ledger.js';
import { gateRefusal } from './refusal.js';
import type { Blocked, Claim, GateRequest, Offset } from './types.js';
import { usage, type Quota } from './usage.js';

export const DEFAULT_WAIT_MS = 5000;
const PEER_POLL_MS = 20;

export type SlotOutcome =
  /** `free`: the platform turned the request away before it counted it against the action's own limits. */
  | { reply: Reply; free: boolean; isNoLimit?: boolean | undefined; offset: Offset | undefined }
  | { reply?: undefined; sent: boolean };

/** Permission to send one request. It must be settled. */
export interface Slot {
  /** Gives a promise only if there is something to wait for. */
  settle(outcome: SlotOutcome): Promise<void> | undefined;
}

export interface Patience {
  /** A request that could not be sent by this time is refused at once. */
  until: number;
  waiting?: Waiting | undefined;
}

export interface LimitSnapshot {
  /** What `admit` would meet now. */
  blocked(demand: GateRequest): Blocked | undefined;
  usage(demand: GateRequest): Quota[];
}

/** Keeps the ledgers: reserves slots atomically, and holds requests until theirs is free. */
export class Gate {
  readonly #landings = new Completions();
  readonly #run = randomUUID();
  readonly #startedAt: number;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly table = ledgers,
  ) {
    this.#startedAt = clock.now();
  }

  /** A slot, if one is free and taking it needs neither the disk nor the network. Otherwise use `admit`. */
  admitAtOnce(demand: GateRequest): Slot | undefined {
    if (!this.table.hot || durabilityOf(demand) !== 'lazy') return undefined;
    const result = this.store.updateInMemory?.(this.table, demand.ledgers, (stored) => this.#take(stored, demand));
    return result && 'settle' in result ? result : undefined;
  }

  /**
   * `ask` is called before every try, since the rules can change during a wait. If it throws `RATE_LIMITED`, that is
   * waited out like any limit. Waiting reserves nothing.
   */
  async admit(ask: () => GateRequest | Promise<GateRequest>, { until, waiting }: Patience): Promise<Slot> {
    const started = performance.now();
    const budget = Math.max(until - this.clock.now(), DEFAULT_WAIT_MS);
    const pause = (ms: number) =>
      this.clock.sleep(Math.max(0, ms), waiting?.signal).catch(() => waiting?.throwIfEnded());
    for (;;) {
      let demand: GateRequest;
      try {
        demand = await ask();
      } catch (error) {
        const seconds = error instanceof Refusal && error.code === 'RATE_LIMITED' ? error.retryAfterSeconds : undefined;
        if (!seconds || this.clock.now() + seconds * 1000 > until) throw error;
        await pause(seconds * 1000);
        continue;
      }
      waiting?.throwIfEnded();
      const [platform] = demand.ledgers;
      const landed = this.#landings.count(platform);
      const result = await this.#reserve(demand);
      if ('settle' in result) return result;

      const now = this.clock.now();
      if (result.by !== 'busy') {
        if (result.until > until) throw gateRefusal(result, now);
        await pause(result.until - now);
      } else {
        // A line that is moving is worth standing in for longer than one that is stuck.
        // Another replica's landings cannot be seen from here, so the line is looked at again and again.
        const { isShared: mayExist } = this.store.peers;
        const longest = mayExist ? PEER_POLL_MS : Math.min(budget, demand.flightMs);
        const isMoving = (await this.#landings.after(platform, landed, longest, waiting)) || mayExist;
        const waited = performance.now() - started;
        if (waited >= budget + (isMoving ? demand.flightMs : -50)) throw gateRefusal(result, now);
      }
    }
  }

  /** One reading of an account's ledgers, to ask many questions of. It reserves nothing. */
  async snapshot(account: Pick<GateRequest, 'ledgers'>): Promise<LimitSnapshot> {
    const books = await this.#read(account);
    return {
      blocked: (demand) => {
        const blocked = decide(books, demand, this.clock.now());
        return blocked?.by === 'busy' ? undefined : blocked;
      },
      usage: (demand) => usage(books, demand, this.clock.now()),
    };
  }

  /** When this request could go, if `ahead` others of its kind went first, each as early as it could. */
  async forecast(demand: GateRequest, ahead: number): Promise<number> {
    const books = structuredClone(await this.#read(demand));
    const others = { ...demand, claims: demand.claims.filter(({ bucket }) => !bucket.key) };
    let time = this.clock.now();
    for (let sent = 0; sent < ahead; sent++) {
      time = decide(books, others, time)?.until ?? time;
      reserve(books, others, time, time + 1);
      complete(books, others, time + 1, time, ({ bucket }) => !bucket.offence);
    }
    return decide(books, demand, time)?.until ?? time;
  }

  async #read(demand: Pick<GateRequest, 'ledgers'>): Promise<Ledgers> {
    return this.#opened(await Promise.all(demand.ledgers.map((key) => this.store.get(this.table, key))));
  }

  #opened(stored: (Ledger | undefined)[]): Ledgers {
    return [this.#open(stored[0]), this.#open(stored[1])];
  }

  #open(book = emptyLedger()): Ledger {
    // A table that several processes write may hold another's live flights.
    return this.table.hot && !this.store.peers.isShared ? adopt(book, this.#run, this.#startedAt) : book;
  }

  #reserve(demand: GateRequest): Promise<Slot | Blocked> {
    return this.store.update(this.table, demand.ledgers, (stored) => this.#take(stored, demand), durabilityOf(demand));
  }

  #take(stored: (Ledger | undefined)[], demand: GateRequest): Update<Ledger, Slot | Blocked> {
    const books = this.#opened(stored);
    const now = this.clock.now();
    const blocked = decide(books, demand, now);
    if (blocked) return { result: blocked };
    // A copy, so that a write that fails leaves no reservation behind in memory.
    const changed = durabilityOf(demand) === 'lazy' ? books : structuredClone(books);
    const deadline = now + demand.flightMs;
    reserve(changed, demand, now, deadline);
    return { write: changed, result: { settle: (outcome) => this.#settle(demand, deadline, outcome) } };
  }

  #settle(demand: GateRequest, deadline: number, outcome: SlotOutcome): Promise<void> | undefined {
    const counted = ({ bucket, isAction }: Claim) => {
      if (bucket.offence) return outcome.reply !== undefined && bucket.offence(outcome.reply);
      return outcome.reply ? !(outcome.free && isAction) : outcome.sent;
    };
    const record = (stored: (Ledger | undefined)[]) => {
      const books = this.#opened(stored);
      complete(books, demand, deadline, this.clock.now(), counted);
      if (outcome.reply && !outcome.isNoLimit) learn(books, demand, outcome.reply, outcome.offset);
      return { write: books, result: true };
    };
    const { store, table } = this;
    const durability = outcome.reply?.status === 429 ? 'crash' : durabilityOf(demand);
    if (table.hot && durability === 'lazy' && store.updateInMemory?.(table, demand.ledgers, record)) {
      this.#landings.add(demand.ledgers[0]);
      return undefined;
    }
    // If the store fails here, the slot stays reserved, which is the safe side. The reply matters more.
    const landed = () => this.#landings.add(demand.ledgers[0]);
    const write = () => store.update(table, demand.ledgers, record, durability);
    if (durability === 'lazy') {
      void write().then(landed, landed);
      return undefined;
    }
    // A pause that the platform has asked for must outlast an outage.
    const writeLater = () => void retryThroughOutage(write, { isBackground: true }).then(landed, landed);
    return write().then(landed, (error: unknown) => (error instanceof StoreUnavailable ? writeLater() : landed()));
  }
}

/** An action's own slots are scarce, so they are on disk before the send. A plain read never waits for the disk. */
const durabilityOf = ({ claims }: GateRequest): Durability =>
  claims.some(({ isAction }) => isAction) ? 'crash' : 'lazy';
