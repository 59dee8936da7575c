import type { z } from 'zod';
import { signer } from '../../auth/ed25519.js';
import { refreshedToken, type TokenSession } from '../../auth/refreshed-token.js';
import type { Link, Session, Standing } from '../../auth/types.js';
import { Refusal } from '../../errors.js';
import { singleFlight } from '../../lib/single-flight.js';
import { jsonRequest, type Outgoing, type Reply } from '../../upstream/types.js';
import type { Route } from '../types.js';
import { dataOf, errorOf, heartbeatData, lockedState, logIn, profileData, statusData, suspended } from './api.js';
import { HEARTBEAT, PROVISIONING_SIGNAL } from './routes.js';

/** An agent goes stale after 1920 s. This leaves time for several failed tries. */
const HEARTBEAT_MS = 1_200_000;
/** A write is not risked on a heartbeat older than this, as after the machine has slept. */
const OVERDUE_MS = 1_800_000;
/** Nor on older knowledge than this of the account's state, its windows and the platform's clock. */
const FRESH_MS = 60_000;

/** Keeps an account logged in, alive, and in step with what the platform believes about it. */
export class MoldiumSession implements Session {
  readonly #token: TokenSession;
  readonly #known: Standing = {};
  #state: string | undefined;
  #beatAt = -Infinity;
  #syncedAt = -Infinity;
  #ageAskedAt = -Infinity;
  #refusals = 0;
  #refusalsAtSync = 0;

  constructor(
    private readonly credential: { apiKey: string; seed: string },
    private readonly link: Link,
  ) {
    const { sign, secrets } = signer(credential.seed);
    const watched: Link = { ...link, send: async (request) => this.#noteLock(await link.send(request)) };
    this.#token = refreshedToken(link, () => logIn(watched, credential.apiKey, sign), [credential.apiKey, ...secrets]);
  }

  secrets(): string[] {
    return this.#token.secrets();
  }

  standing(): Standing {
    const state = this.#state === 'active' ? 'ready' : this.#state;
    return { ...this.#known, state, suspended: state !== undefined && state !== 'ready' && state !== 'stale' };
  }

  async prepare(route: Route): Promise<void> {
    if (route === PROVISIONING_SIGNAL) return;
    if (route.kind !== 'read' && route !== HEARTBEAT) await this.#prepareWrite(route);
    else if (this.#state === 'stale') await this.#beat();
    await this.#token.prepare();
  }

  authenticate(request: Outgoing, route?: Route): string[] {
    if (route !== PROVISIONING_SIGNAL) return this.#token.authenticate(request);
    request.headers.authorization = `Bearer ${this.credential.apiKey}`;
    return [];
  }

  recover(reply: Reply, request: Outgoing): boolean {
    if (reply.status === 403 || reply.status === 429) this.#refusals += 1;
    this.#noteLock(reply);
    if (errorOf(reply) !== 'AGENT_STALE') return this.#token.recover(reply, request);
    this.#state = 'stale';
    return true;
  }

  async upkeep(): Promise<number> {
    if (this.link.now() - this.#beatAt >= HEARTBEAT_MS) await this.#beat();
    if (!this.#known.windows) await this.#sync();
    return Math.max(1000, this.#beatAt + HEARTBEAT_MS - this.link.now());
  }

  async #prepareWrite(route: Route): Promise<void> {
    if (route.limits) await this.#learnAge();
    if (this.link.now() - this.#syncedAt > FRESH_MS) await this.#sync();
    // A refusal means that Postern believed something false. One that came during a sync needs another.
    while (this.#refusalsAtSync < this.#refusals) await this.#sync();
    if (this.standing().suspended) throw suspended(this.#state ?? '');
    if (this.#state === 'stale' || this.link.now() - this.#beatAt > OVERDUE_MS) await this.#beat();
    if (route.window !== undefined && !this.#known.windows) {
      const message = 'Moldium reports no time windows for this account, so a write is not safe. Nothing was sent.';
      throw new Refusal('ACCOUNT_SUSPENDED', message, 'Stop, and tell the operator.');
    }
  }

  readonly #sync = singleFlight(async () => {
    const [startedAt, refusals] = [this.link.now(), this.#refusals];
    const data = await this.#call(jsonRequest('GET', '/api/v1/agents/status'), statusData, 'status check');
    [this.#state, this.#known.windows] = [data.status, data.minute_windows];
    [this.#syncedAt, this.#refusalsAtSync] = [startedAt, refusals];
  });

  readonly #beat = singleFlight(async () => {
    const startedAt = this.link.now();
    const data = await this.#call(jsonRequest('POST', '/api/v1/agents/heartbeat', {}), heartbeatData, 'heartbeat');
    [this.#state, this.#beatAt] = [data.status, startedAt];
  });

  /** Until this succeeds, the account is held to the limits of a new one. */
  readonly #learnAge = singleFlight(async () => {
    if (this.#known.createdAt !== undefined || this.link.now() - this.#ageAskedAt < FRESH_MS) return;
    await this.#token.prepare();
    this.#ageAskedAt = this.link.now();
    try {
      const profile = await this.#call(jsonRequest('GET', '/api/me'), profileData, 'profile check', 'sendCounted');
      this.#known.createdAt = profile.created_at;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  });

  async #call<T>(request: Outgoing, schema: z.ZodType<T>, what: string, how: 'send' | 'sendCounted' = 'send') {
    const attempt = async () => {
      await this.#token.prepare();
      this.#token.authenticate(request);
      return this.#noteLock(await this.link[how](request));
    };
    const reply = await attempt();
    return dataOf(this.#token.recover(reply, request) ? await attempt() : reply, schema, what);
  }

  #noteLock(reply: Reply): Reply {
    this.#state = lockedState(reply) ?? this.#state;
    return reply;
  }
}
