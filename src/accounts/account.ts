import type { Session, SessionContext } from '../kit/auth/session.js';
import { isSafeToRepeat, SendFailure, type Reply, type SendOptions, type UpstreamRequest } from '../kit/http.js';
import { isRead, READ, type Route } from '../kit/route.js';
import type { Clock } from '../lib/clock.js';
import { claim, type Subject } from '../limits/claims.js';
import { DEFAULT_WAIT_MS, type Gate, type Slot } from '../limits/gate.js';
import type { GateRequest } from '../limits/types.js';
import type { Store } from '../store/store.js';
import type { Secrets } from '../vault/secrets.js';
import type { Vault } from '../vault/vault.js';
import { mayHaveBeenSent, unreachable } from './failures.js';
import { accountKey, type AccountRecord } from './records.js';
import type { Remote } from './remote.js';
import { sharing } from './sharing.js';
import { openStoredValue } from './stored-value.js';

/** Time for the journal's write, between the gate and the send. */
const FLIGHT_MARGIN_MS = 5000;
/** A route that composes its request makes a few others first. */
const COMPOSING_CALLS = 5;

export interface AccountParts {
  store: Store;
  vault: Vault;
  secrets: Secrets;
  gate: Gate;
  clock: Clock;
}

/** An account in use: its session, and what its requests ask of the gate. */
export class Account {
  readonly key: string;
  /** The same under every name that the account has. */
  readonly identity: string;
  readonly session: Session;
  /** Why its last background work failed, until one succeeds. */
  keepAliveError: string | undefined;
  readonly #ledgers: GateRequest['ledgers'];
  #secretsKept: string[] | undefined;

  constructor(
    readonly record: AccountRecord,
    readonly remote: Remote,
    readonly credential: unknown,
    private readonly parts: AccountParts,
  ) {
    this.key = accountKey(record.platform, record.name);
    this.identity = `${record.platform}/${record.identity}`;
    this.#ledgers = [record.platform, this.identity];
    this.session = remote.platform.auth(credential, this.#link());
    this.secrets();
  }

  /** Every secret that the gateway knows, this account's latest tokens included. */
  secrets(): Secrets {
    const own = this.session.secrets();
    if (own !== this.#secretsKept) this.parts.secrets.set(this.key, (this.#secretsKept = own));
    return this.parts.secrets;
  }

  gateRequest(route: Route, subject?: Subject): GateRequest {
    const { platform, clock, timeoutMs } = this.remote;
    const standing = this.session.accountState?.();
    const age = this.parts.clock.now() + (clock.offset?.[0] ?? 0) - (standing?.createdAt ?? Infinity);
    const { claims, quota } = this.remote.claims.of(route, age <= (platform.newForSeconds ?? 0) * 1000, subject);
    return {
      ledgers: this.#ledgers,
      claims,
      quota,
      isRead: isRead(route),
      window: route.window === undefined ? undefined : standing?.windows?.[route.window],
      offset: clock.offset,
      flightMs: timeoutMs * (route.compose ? COMPOSING_CALLS : 1) + FLIGHT_MARGIN_MS,
    };
  }

  /** Settles a slot by the reply to its request. */
  landed(slot: Slot, reply: Reply): Promise<void> | undefined {
    const { remote } = this;
    const isNoLimit = reply.status === 429 && remote.platform.isNoLimit?.(reply);
    return slot.settle({ reply, free: remote.isFree(reply), isNoLimit, offset: remote.clock.offset });
  }

  /** Sends a call of Postern's own that the platform does not count. Each `purpose` pauses when the platform says so. */
  sendUncounted(purpose: string, request: UpstreamRequest, options?: SendOptions): Promise<Reply> {
    const own = claim(purpose, { on: 'reads' });
    return this.#sendOwn(() => ({ ...this.gateRequest(READ), claims: [own], quota: own }), 0, request, options);
  }

  async #sendOwn(
    demand: () => GateRequest,
    until: number,
    request: UpstreamRequest,
    options?: SendOptions,
  ): Promise<Reply> {
    const slot = await this.parts.gate.admit(demand, { until });
    try {
      const reply = await this.remote.send(request, options);
      await this.landed(slot, reply);
      return reply;
    } catch (error) {
      await slot.settle({ sent: mayHaveBeenSent(error) });
      if (options?.newConnection || !isSafeToRepeat(request, error)) throw error;
      return this.#sendOwn(demand, until, request, { ...options, newConnection: true });
    }
  }

  #link(): SessionContext {
    const { remote } = this;
    const { store, vault, clock } = this.parts;
    const { key: ownKey } = this;
    const orRefuse = (request: UpstreamRequest, reply: Promise<Reply>) =>
      reply.catch((error: unknown) => {
        throw error instanceof SendFailure ? unreachable(remote, error.message, request.origin) : error;
      });
    return {
      name: remote.platform.name,
      get installation() {
        return vault.tag(`installation ${ownKey}`);
      },
      options: remote.options,
      now: () => clock.now(),
      platformNow: () => remote.clock.at(clock.now()),
      origin: (key) => remote.origin(key),
      send: (request) => orRefuse(request, this.sendUncounted(`calls to ${request.origin ?? 'upstream'}`, request)),
      sendCounted: (request) =>
        orRefuse(
          request,
          this.#sendOwn(() => this.gateRequest(READ), clock.now() + DEFAULT_WAIT_MS, request),
        ),
      sendReserved: (request) => remote.send(request),
      stored: (name, schema, initial) => openStoredValue(store, vault, `${this.identity}/${name}`, schema, initial),
      ...sharing(store, vault, this.identity, () =>
        Object.keys(remote.platform.origins).map((key) => remote.origin(key)),
      ),
    };
  }
}
