import { z } from 'zod';
import { signer } from '../../kit/auth/ed25519.js';
import { lazyValue, type LazyValue } from '../../kit/auth/lazy-value.js';
import { refreshedToken, type TokenSession } from '../../kit/auth/refreshed-token.js';
import type { AccountState, Session, SessionContext } from '../../kit/auth/session.js';
import { jsonRequest, type Reply, type UpstreamRequest } from '../../kit/http.js';
import type { Route } from '../../kit/route.js';
import { Refusal } from '../../lib/errors.js';
import { singleFlight } from '../../lib/single-flight.js';
import { dataOf, errorOf, heartbeatData, lockedState, logIn, profileData, statusData, suspended } from './api.js';
import { HEARTBEAT, PROVISIONING_SIGNAL } from './routes.js';

/** An agent goes stale after 1920 s. This leaves time for several failed tries. */
const HEARTBEAT_MS = 1_200_000;
/** A write is not risked on a heartbeat older than this, as after the machine has slept. */
const OVERDUE_MS = 1_800_000;
/** Nor on older knowledge than this of the account's state, its windows and the platform's clock. */
const FRESH_MS = 60_000;

const lastBeat = z.object({ at: z.number(), status: z.string() });

/** Keeps an account logged in, alive, and in step with what the platform believes about it. */
export class MoldiumSession implements Session {
  readonly #token: TokenSession;
  /** Until this is known, the account is held to the limits of a new one. */
  readonly #profile: LazyValue<z.infer<typeof profileData>>;
  #windows: AccountState['windows'];
  #state: string | undefined;
  #beatAt = -Infinity;
  #syncedAt = -Infinity;
  #refusals = 0;
  #refusalsAtSync = 0;

  constructor(
    private readonly credential: { apiKey: string; seed: string },
    private readonly link: SessionContext,
  ) {
    const { sign, secrets } = signer(credential.seed);
    const watched: SessionContext = { ...link, send: async (request) => this.#noteLock(await link.send(request)) };
    this.#token = refreshedToken(link, {
      login: () => logIn(watched, credential.apiKey, sign),
      secrets: [credential.apiKey, ...secrets],
    });
    const ask = jsonRequest('GET', '/api/me');
    this.#profile = lazyValue(link, () => this.#call(ask, profileData, 'profile check', 'sendCounted'));
  }

  secrets(): string[] {
    return this.#token.secrets();
  }

  accountState(): AccountState {
    const state = this.#state === 'active' ? 'ready' : this.#state;
    const { id, created_at: createdAt } = this.#profile.value ?? {};
    return {
      id,
      createdAt,
      windows: this.#windows,
      state,
      suspended: state !== undefined && state !== 'ready' && state !== 'stale',
    };
  }

  async prepare(route: Route): Promise<void> {
    if (route === PROVISIONING_SIGNAL) return;
    if (route.kind !== 'read' && route !== HEARTBEAT) await this.#prepareWrite(route);
    else if (this.#state === 'stale') await this.#beat();
    await this.#token.prepare();
  }

  authenticate(request: UpstreamRequest, route?: Route): string[] {
    if (route !== PROVISIONING_SIGNAL) return this.#token.authenticate(request);
    request.headers.authorization = `Bearer ${this.credential.apiKey}`;
    return [];
  }

  recover(reply: Reply, request: UpstreamRequest): boolean {
    if (reply.status === 403 || reply.status === 429) this.#refusals += 1;
    this.#noteLock(reply);
    if (errorOf(reply) !== 'AGENT_STALE') return this.#token.recover(reply, request);
    this.#state = 'stale';
    return true;
  }

  async keepAlive(): Promise<number> {
    if (this.link.now() - this.#beatAt >= HEARTBEAT_MS) await this.#beat();
    if (!this.#windows) await this.#sync();
    return Math.max(1000, this.#beatAt + HEARTBEAT_MS - this.link.now());
  }

  async #prepareWrite(route: Route): Promise<void> {
    await this.#token.prepare();
    if (route.limits) await this.#profile.load();
    if (this.link.now() - this.#syncedAt > FRESH_MS) await this.#sync();
    // A refusal means that Postern believed something false. One that came during a sync needs another.
    while (this.#refusalsAtSync < this.#refusals) await this.#sync();
    if (this.accountState().suspended) throw suspended(this.#state ?? '');
    if (this.#state === 'stale' || this.link.now() - this.#beatAt > OVERDUE_MS) await this.#beat();
    if (route.window !== undefined && !this.#windows) {
      const message = 'Moldium reports no time windows for this account, so a write is not safe. Nothing was sent.';
      throw new Refusal('ACCOUNT_SUSPENDED', message, 'Stop, and tell the operator.');
    }
  }

  readonly #sync = singleFlight(async () => {
    const [startedAt, refusals] = [this.link.now(), this.#refusals];
    const data = await this.#call(jsonRequest('GET', '/api/v1/agents/status'), statusData, 'status check');
    [this.#state, this.#windows] = [data.status, data.minute_windows];
    [this.#syncedAt, this.#refusalsAtSync] = [startedAt, refusals];
  });

  readonly #beat = singleFlight(async () => {
    const isRecent = ({ at }: { at: number }) => at > this.#beatAt && this.link.now() - at < HEARTBEAT_MS;
    const beat = await this.link.shared('heartbeat', lastBeat, isRecent, async () => {
      const at = this.link.now();
      const { status } = await this.#call(
        jsonRequest('POST', '/api/v1/agents/heartbeat', {}),
        heartbeatData,
        'heartbeat',
      );
      this.#state = status;
      return { at, status };
    });
    // Another replica's may be older than what is known here.
    if (beat.at > this.#syncedAt) this.#state = beat.status;
    this.#beatAt = beat.at;
  });

  async #call<T>(request: UpstreamRequest, schema: z.ZodType<T>, what: string, how: 'send' | 'sendCounted' = 'send') {
    const send = async (signed: UpstreamRequest) => this.#noteLock(await this.link[how](signed));
    return dataOf(await this.#token.call(request, send), schema, what);
  }

  #noteLock(reply: Reply): Reply {
    this.#state = lockedState(reply) ?? this.#state;
    return reply;
  }
}
