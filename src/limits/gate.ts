import type { Clock } from '../lib/clock.js';
import type { Durability, Store } from '../store/store.js';
import type { Reply } from '../upstream/types.js';
import { decide } from './decide.js';
import { learn } from './learn.js';
import { emptyLedger, land, ledgers, reserve, type Ledger, type Ledgers } from './ledger.js';
import { gateRefusal } from './refusal.js';
import type { Blocked, Claim, Demand, Offset } from './types.js';

export const DEFAULT_WAIT_MS = 5000;
const BUSY_POLL_MS = 250;

export type Outcome =
  /** `free`: the platform turned the request away before it counted it against the action's own limits. */
  { reply: Reply; free: boolean; offset: Offset | undefined } | { reply?: undefined; sent: boolean };

/** Permission to send one request. It must be settled. */
export interface Slot {
  settle(outcome: Outcome): Promise<void>;
}

export interface Patience {
  /** A request that could not be sent by this time is refused at once. */
  until: number;
  signal?: AbortSignal | undefined;
}

/** Keeps the ledgers: reserves slots atomically, and holds requests until theirs is free. */
export class Gate {
  readonly #waiting = new Set<() => void>();
  #landings = 0;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** `ask` is called before every try, since the rules can change during a wait. Waiting reserves nothing. */
  async admit(ask: () => Demand | Promise<Demand>, { until, signal }: Patience): Promise<Slot> {
    const started = performance.now();
    for (;;) {
      const demand = await ask();
      signal?.throwIfAborted();
      const landings = this.#landings;
      const result = await this.#reserve(demand);
      if ('settle' in result) return result;

      const now = this.clock.now();
      if (result.by === 'busy') {
        if (performance.now() - started > demand.flightMs + Math.max(0, until - now)) throw gateRefusal(result, now);
        if (landings === this.#landings) await this.#nextLanding();
      } else {
        if (result.until > until) throw gateRefusal(result, now);
        await this.clock.sleep(Math.max(0, result.until - now), signal).catch(() => signal?.throwIfAborted());
      }
    }
  }

  /** What `admit` would meet now. Reserves nothing. */
  async peek(demand: Demand): Promise<Blocked | undefined> {
    const stored = await Promise.all(demand.ledgers.map((key) => this.store.get(ledgers, key)));
    const blocked = decide(opened(stored), demand, this.clock.now());
    return blocked?.by === 'busy' ? undefined : blocked;
  }

  #reserve(demand: Demand): Promise<Slot | Blocked> {
    // An action's own slots are scarce, so they are on disk before the send. A plain read never waits for the disk.
    const durability = demand.claims.some(isAction) ? 'crash' : 'lazy';
    return this.store.update<Ledger, Slot | Blocked>(
      ledgers,
      demand.ledgers,
      (stored) => {
        const [books, now] = [opened(stored), this.clock.now()];
        const blocked = decide(books, demand, now);
        if (blocked) return { result: blocked };
        const deadline = now + demand.flightMs;
        reserve(books, demand, now, deadline);
        return { write: books, result: { settle: (outcome) => this.#settle(demand, deadline, outcome, durability) } };
      },
      durability,
    );
  }

  async #settle(demand: Demand, deadline: number, outcome: Outcome, durability: Durability): Promise<void> {
    const counted = (claim: Claim) => {
      if (claim.bucket.offence) return outcome.reply !== undefined && claim.bucket.offence(outcome.reply);
      return outcome.reply ? !(outcome.free && isAction(claim)) : outcome.sent;
    };
    const record = (stored: (Ledger | undefined)[]) => {
      const books = opened(stored);
      land(books, demand, deadline, this.clock.now(), counted);
      if (outcome.reply) learn(books, { ...demand, offset: outcome.offset }, outcome.reply);
      return { write: books, result: undefined };
    };
    try {
      await this.store.update(ledgers, demand.ledgers, record, outcome.reply?.status === 429 ? 'crash' : durability);
    } finally {
      this.#landings += 1;
      for (const wake of this.#waiting) wake();
    }
  }

  #nextLanding(): Promise<void> {
    return new Promise((resolve) => {
      const wake = () => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, BUSY_POLL_MS);
      this.#waiting.add(wake);
    });
  }
}

const isAction = ({ name, bucket }: Claim) => name !== 'general' && !bucket.offence;

const opened = ([shared, own]: (Ledger | undefined)[]): Ledgers => [shared ?? emptyLedger(), own ?? emptyLedger()];
