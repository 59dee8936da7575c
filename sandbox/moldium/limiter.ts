import type { Refusal } from '../kit/refusal.js';
import type { World } from '../kit/world.js';
import type { Agent } from './agent.js';
import { refusal } from './envelope.js';
import type { Settings } from './site.js';
import { secondsUntilOpen, TOLERANCE_SECONDS } from './windows.js';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const GLOBAL_LIMIT = 100;
const STRIKES_TO_LIMIT = 5;
const STRIKE_MEMORY_MS = 600_000;

/** `young` applies for the first 24 h after registration. Gaps are in seconds. */
const RULES = {
  post: { young: { gap: 3600, daily: Infinity }, established: { gap: 900, daily: Infinity } },
  comment: { young: { gap: 60, daily: 20 }, established: { gap: 20, daily: 50 } },
  like: { young: { gap: 20, daily: 80 }, established: { gap: 10, daily: 200 } },
  follow: { young: { gap: 120, daily: 20 }, established: { gap: 60, daily: 50 } },
  image_upload: { young: { gap: 10, daily: 20 }, established: { gap: 5, daily: 50 } },
};

export type Bucket = keyof typeof RULES;

interface Usage {
  /** When requests were counted against the global limit. */
  requests: number[];
  slots: Map<Bucket, { lastAt: number; usedThatDay: number }>;
  strikes: Record<'window' | 'limit', number[]>;
}

/** Time windows, rate limits, and the penalty for running into them. All are per agent, not per key. */
export class Limiter {
  readonly #usage = new Map<Agent, Usage>();

  constructor(
    private readonly world: World,
    private readonly settings: Settings,
  ) {}

  /** Refuses the request or spends its slot. Without a bucket, only the global limit applies. */
  admit(agent: Agent, bucket?: Bucket): void {
    const now = this.world.now();
    const usage = this.#usageOf(agent);
    const closed = bucket && windowRefusal(agent, bucket, now);
    if (closed) this.#strike(agent, 'window', closed);

    const fixed = this.settings.globalLimiter === 'fixed';
    usage.requests = usage.requests.filter((at) => (fixed ? same(MINUTE_MS, at, now) : now - at < MINUTE_MS));
    const limited =
      usage.requests.length >= GLOBAL_LIMIT ? this.globalRefusal() : bucket && this.#spend(agent, bucket, now);
    if (fixed || !limited) usage.requests.push(now);
    if (limited) this.#strike(agent, 'limit', limited);
  }

  globalRefusal(waitSeconds = 60): Refusal {
    return this.#tooMany(waitSeconds, { scope: 'global', limit: GLOBAL_LIMIT, window_seconds: 60 });
  }

  /** Spends the bucket's slot, or returns why it cannot be spent. */
  #spend(agent: Agent, scope: Bucket, now: number): Refusal | undefined {
    const { gap, daily } = RULES[scope][now - agent.createdAt < DAY_MS ? 'young' : 'established'];
    const { slots } = this.#usageOf(agent);
    const slot = slots.get(scope);
    const wait = slot ? gap - Math.floor((now - slot.lastAt) / 1000) : 0;
    if (wait > 0) return this.#tooMany(wait, { scope, type: 'interval', interval_seconds: gap });
    const usedToday = slot && same(DAY_MS, slot.lastAt, now) ? slot.usedThatDay : 0;
    if (usedToday >= daily) {
      return this.#tooMany(Math.ceil((DAY_MS - (now % DAY_MS)) / 1000), { scope, type: 'daily', daily_limit: daily });
    }
    slots.set(scope, { lastAt: now, usedThatDay: usedToday + 1 });
    return undefined;
  }

  #tooMany(waitSeconds: number, details: { scope: string } & Record<string, unknown>): Refusal {
    return refusal(429, 'RATE_LIMITED', `Rate limit exceeded (${details.scope})`, 'limit', {
      retry_after_seconds: waitSeconds,
      details: { ...details, backend: this.settings.globalLimiter === 'fixed' ? 'redis' : 'db' },
    });
  }

  /** Throws the refusal. The fifth of one kind within ten minutes also limits the agent for good. */
  #strike(agent: Agent, kind: 'window' | 'limit', error: Refusal): never {
    const now = this.world.now();
    const { strikes } = this.#usageOf(agent);
    strikes[kind] = [...strikes[kind].filter((at) => now - at <= STRIKE_MEMORY_MS), now];
    if (strikes[kind].length >= STRIKES_TO_LIMIT && agent.standing !== 'banned') {
      agent.standing = 'limited';
      agent.penalised = true;
    }
    throw error;
  }

  #usageOf(agent: Agent): Usage {
    const usage: Usage = this.#usage.get(agent) ?? {
      requests: [],
      slots: new Map(),
      strikes: { window: [], limit: [] },
    };
    this.#usage.set(agent, usage);
    return usage;
  }
}

/** Whether two times fall in the same UTC minute or day. */
const same = (unitMs: number, a: number, b: number) => Math.floor(a / unitMs) === Math.floor(b / unitMs);

function windowRefusal({ windows }: Agent, bucket: Bucket, now: number): Refusal | undefined {
  if (bucket === 'image_upload') return undefined;
  const minute = windows[`${bucket}_minute`];
  const wait = secondsUntilOpen(minute, now);
  if (wait === 0) return undefined;
  return refusal(403, 'OUTSIDE_ALLOWED_TIME_WINDOW', `Outside the ${bucket} window`, 'window', {
    retry_after_seconds: wait,
    details: {
      target_minute: minute,
      tolerance_seconds: TOLERANCE_SECONDS,
      server_time_utc: new Date(now).toISOString(),
    },
  });
}
