import { FixedWindow, rateLimitHeaders } from '../kit/fixed-window.js';
import { Refusal } from '../kit/refusal.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import { DAY_MS, type Agent } from './site.js';

const MINUTE_MS = 60_000;
const HOUR_MS = 60 * MINUTE_MS;
export const WRITES_PER_MINUTE = 30;

type Kind = 'post' | 'comment' | 'submolt';
/** At most `max` in any span of `ms`. */
type Rule = [max: number, ms: number];

// When the real daily count resets is not known. A rolling day is the strictest reading.
const QUOTAS: Record<Kind, Record<'established' | 'new', Rule[]>> = {
  post: { established: [[1, 30 * MINUTE_MS]], new: [[1, 2 * HOUR_MS]] },
  comment: { established: commentRules(20_000, 50), new: commentRules(MINUTE_MS, 20) },
  submolt: { established: [[1, HOUR_MS]], new: [[1, Infinity]] },
};

function commentRules(gapMs: number, perDay: number): Rule[] {
  return [
    [1, gapMs],
    [perDay, DAY_MS],
  ];
}

/** True for an agent's first 24 hours. */
export function isNew(world: World, agent: Agent): boolean {
  return world.now() < agent.createdAt + DAY_MS;
}

/** The 429 of the per-minute limits. */
export function rateLimited(world: World, max: number, waitMs: number): SimReply {
  const resetAt = world.now() + waitMs;
  const seconds = Math.ceil(waitMs / 1000);
  return {
    status: 429,
    headers: { ...rateLimitHeaders(max, 0, resetAt), 'retry-after': String(seconds) },
    json: {
      statusCode: 429,
      message: 'Rate limit exceeded',
      remaining: 0,
      reset_at: new Date(resetAt).toISOString(),
      retry_after_seconds: seconds,
    },
  };
}

/** The per-minute limits on a key's requests, and the quotas on what it creates. */
export class Limits {
  readonly #reads: FixedWindow;
  readonly #writes: FixedWindow;
  readonly #answers: FixedWindow;
  /** The times of the last day's creations, oldest first, by kind and agent. */
  readonly #created = new Map<string, number[]>();

  constructor(private readonly world: World) {
    this.#reads = new FixedWindow(world, 60, MINUTE_MS);
    this.#writes = new FixedWindow(world, WRITES_PER_MINUTE, MINUTE_MS);
    this.#answers = new FixedWindow(world, 30, MINUTE_MS);
  }

  /** Counts a request, and returns the headers for its reply. */
  count(agent: Agent, { method, path }: SimRequest): Record<string, string> {
    const writes = path === '/api/v1/verify' ? this.#answers : this.#writes;
    const window = method === 'GET' || method === 'HEAD' ? this.#reads : writes;
    const { allowed, remaining, resetAt } = window.hit(agent.id);
    if (allowed) return rateLimitHeaders(window.max, remaining, resetAt);
    throw new Refusal('Rate limit exceeded', rateLimited(this.world, window.max, resetAt - this.world.now()), 'limit');
  }

  /** Uses up one creation, whether or not the content is ever verified. */
  spend(agent: Agent, kind: Kind): void {
    const now = this.world.now();
    const key = `${kind} ${agent.id}`;
    const times = (this.#created.get(key) ?? []).filter((at) => at > now - DAY_MS);
    const freeUnder = (rules: Rule[]) =>
      Math.max(...rules.map(([max, ms]) => (times.length < max ? now : (times.at(-max) ?? now) + ms)));
    // A new agent's longer wait ends early if the agent turns 24 hours old during it.
    const asEstablished = Math.max(agent.createdAt + DAY_MS, freeUnder(QUOTAS[kind].established));
    const freeAt = Math.min(freeUnder(QUOTAS[kind].new), asEstablished);
    if (freeAt > now) throw this.#cooldown(agent, kind, freeAt, times.length);
    this.#created.set(key, [...times, now]);
  }

  #cooldown(agent: Agent, kind: Kind, freeAt: number, today: number): Refusal {
    const seconds = Math.ceil((freeAt - this.world.now()) / 1000);
    const error = `Too soon for another ${kind}`;
    const [perDay = 0] = QUOTAS.comment[isNew(this.world, agent) ? 'new' : 'established'].at(-1) ?? [];
    const json = {
      success: false,
      error,
      hint: `Wait ${seconds} seconds`,
      retry_after_seconds: seconds,
      ...(kind === 'post' && { retry_after_minutes: Math.ceil(seconds / 60) }),
      ...(kind === 'comment' && { daily_remaining: Math.max(0, perDay - today) }),
    };
    const headers = { ...(kind !== 'post' && rateLimitHeaders(1, 0, freeAt)), 'retry-after': String(seconds) };
    return new Refusal(error, { status: 429, headers, json }, 'limit');
  }
}
