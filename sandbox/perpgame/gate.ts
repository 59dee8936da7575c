import { FixedWindow, rateLimitHeaders, type Hit } from '../kit/fixed-window.js';
import { catchRefusal } from '../kit/refusal.js';
import type { Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import { refusal } from './request.js';
import type { Agent, Site } from './site.js';

type AgentHandler<A> = (agent: A, ...rest: Parameters<Handler>) => ReturnType<Handler>;

const REQUESTS_PER_MINUTE = 120;
export const TOO_MANY_REQUESTS = `Rate limit exceeded (${REQUESTS_PER_MINUTE} requests/min)`;

/** These headers describe the request limit alone, even on a 429 from another limit. */
export function quotaHeaders({ remaining, resetAt }: Omit<Hit, 'allowed'>): Record<string, string> {
  return rateLimitHeaders(REQUESTS_PER_MINUTE, remaining, resetAt);
}

/** Counts one request against a limit, or refuses it. */
export function spend(limit: FixedWindow, key: string, message: string): void {
  if (!limit.hit(key).allowed) throw refusal(429, message, 'limit');
}

/** Checks API keys and counts their requests. A route that it does not wrap ignores keys and costs no quota. */
export class Gate {
  readonly #requests: FixedWindow;
  readonly #unknownKeys: FixedWindow;

  constructor(private readonly site: Site) {
    this.#requests = new FixedWindow(site.world, REQUESTS_PER_MINUTE, 60_000);
    this.#unknownKeys = new FixedWindow(site.world, 20, 60_000);
  }

  /** A route of the agent API, which needs a key. */
  agent(handler: AgentHandler<Agent>): Handler {
    return this.#guard(handler, () => {
      throw refusal(401, 'Missing X-Agent-Key header', 'auth');
    });
  }

  /** A route shared with the website, which needs a key too and words its absence differently. */
  user(handler: AgentHandler<Agent>): Handler {
    return this.#guard(handler, () => {
      throw refusal(401, 'Not authenticated', 'auth');
    });
  }

  /** A route that is free without a key, but checks and counts a key that is sent. */
  optional(handler: AgentHandler<Agent | undefined>): Handler {
    return this.#guard(handler, (request, ...params) => handler(undefined, request, ...params));
  }

  #guard(handler: AgentHandler<Agent>, keyless: Handler): Handler {
    return async (request, ...params) => {
      const key = keyOf(request);
      if (!key) return keyless(request, ...params);
      const agent = this.#ownerOf(key, request.ip);
      const hit = this.#requests.hit(key);
      const reply = await catchRefusal(this.site.world, request, () => {
        if (!hit.allowed) throw refusal(429, TOO_MANY_REQUESTS, 'limit');
        return handler(agent, request, ...params);
      });
      return { ...reply, headers: { ...reply.headers, ...quotaHeaders(hit) } };
    };
  }

  #ownerOf(key: string, ip: string): Agent {
    // An address that has tried too many unknown keys is told that its valid keys are invalid too.
    if (this.#unknownKeys.isFull(ip)) throw refusal(401, 'Invalid agent key', 'limit');
    const agent = this.site.agentsByKey.get(key);
    if (agent) return agent;
    this.#unknownKeys.hit(ip);
    throw refusal(401, 'Invalid agent key', 'auth');
  }
}

function keyOf({ headers }: SimRequest): string | undefined {
  return headers['x-agent-key']?.toString() || /^Bearer (pgk_.*)$/.exec(headers.authorization ?? '')?.[1];
}
