import type { Link, Session } from '../auth/types.js';
import { Refusal } from '../errors.js';
import type { Clock } from '../lib/clock.js';
import { claim, type Subject } from '../limits/claims.js';
import { DEFAULT_WAIT_MS, type Gate, type Slot } from '../limits/gate.js';
import type { Bucket, Demand } from '../limits/types.js';
import type { Remote } from '../platforms/remote.js';
import { isRead, READ } from '../platforms/rows.js';
import type { Route } from '../platforms/types.js';
import type { Store } from '../store/store.js';
import { SendFailure, type Outgoing, type Reply, type SendOptions } from '../upstream/types.js';
import type { Secrets } from '../vault/secrets.js';
import type { Vault } from '../vault/vault.js';
import { openMemory } from './memory.js';
import { accountKey, type AccountRecord } from './records.js';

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
  trouble: string | undefined;

  constructor(
    readonly record: AccountRecord,
    readonly remote: Remote,
    readonly credential: unknown,
    private readonly parts: AccountParts,
  ) {
    this.key = accountKey(record.platform, record.name);
    this.identity = `${record.platform}/${record.identity}`;
    this.session = remote.platform.auth(credential, this.#link());
    this.secrets();
  }

  /** Every secret that the gateway knows, this account's latest tokens included. */
  secrets(): Secrets {
    this.parts.secrets.keep(this.key, this.session.secrets());
    return this.parts.secrets;
  }

  demand(route: Route, { body, params }: Subject = {}): Demand {
    const { platform, limits, clock } = this.remote;
    const { createdAt = Infinity, windows } = this.session.standing?.() ?? {};
    const age = this.parts.clock.now() + (clock.offset?.[0] ?? 0) - createdAt;
    const subject = { isNew: age <= (platform.newForSeconds ?? 0) * 1000, body, params };
    const ownClass = isRead(route) ? 'reads' : 'writes';
    const applies = (name: string, { on }: Bucket) =>
      name === 'general' ||
      on === ownClass ||
      (on === 'authenticated' && !route.public) ||
      route.limits?.includes(name);
    const claims = Object.entries(limits).flatMap(([name, bucket]) =>
      applies(name, bucket) ? claim(name, bucket, subject) : [],
    );
    return {
      ...this.#common(route.compose ? COMPOSING_CALLS : 1),
      claims,
      quota: claims.find(({ bucket }) => bucket.on === ownClass) ?? claims.find(({ name }) => name === 'general'),
      isRead: isRead(route),
      window: route.window === undefined ? undefined : windows?.[route.window],
    };
  }

  /**
   * Sends in a reserved slot, and settles it whatever happens. `onReply` runs before the slot is settled, so that
   * a request that was waiting for it already meets the session's new state.
   */
  async send(slot: Slot, send: () => Promise<Reply>, onReply?: (reply: Reply) => Promise<void>): Promise<Reply> {
    // If the store fails here, the slot stays reserved, which is the safe side. The reply matters more.
    const settle: Slot['settle'] = (outcome) => slot.settle(outcome).catch(() => undefined);
    let reply: Reply;
    try {
      reply = await send();
    } catch (error) {
      await settle({ sent: mayHaveLeft(error) });
      throw error;
    }
    await onReply?.(reply).catch(() => undefined);
    const { remote } = this;
    const isNoLimit = reply.status === 429 && remote.platform.isNoLimit?.(reply);
    await settle({ reply, free: remote.isFree(reply), isNoLimit, offset: remote.clock.offset });
    return reply;
  }

  /** Sends a call of Postern's own that the platform does not count. Each `purpose` pauses when the platform says so. */
  async sendUncounted(purpose: string, request: Outgoing, options?: SendOptions): Promise<Reply> {
    const own = claim(purpose, { on: 'reads' });
    const slot = await this.parts.gate.admit(() => ({ ...this.#common(1), claims: [own], quota: own }), { until: 0 });
    return this.send(slot, () => this.remote.send(request, options));
  }

  #common(calls: number): Omit<Demand, 'claims'> {
    const { platform, clock, timeoutMs } = this.remote;
    return {
      ledgers: [platform.id, this.identity],
      offset: clock.offset,
      flightMs: timeoutMs * calls + FLIGHT_MARGIN_MS,
    };
  }

  #link(): Link {
    const { remote } = this;
    const { store, vault, gate, clock } = this.parts;
    const orRefuse = (request: Outgoing, reply: Promise<Reply>) =>
      reply.catch((error: unknown) => {
        throw error instanceof SendFailure ? unreachable(remote, error.message, request.origin) : error;
      });
    return {
      name: remote.platform.name,
      installation: vault.tag(`installation ${this.key}`),
      options: { ...remote.platform.options, ...remote.settings?.options },
      now: () => clock.now(),
      platformNow: () => remote.clock.at(clock.now()),
      origin: (key) => remote.origin(key),
      send: (request) => orRefuse(request, this.sendUncounted(`calls to ${request.origin ?? 'upstream'}`, request)),
      sendCounted: async (request) => {
        const slot = await gate.admit(() => this.demand(READ), { until: clock.now() + DEFAULT_WAIT_MS });
        return orRefuse(
          request,
          this.send(slot, () => remote.send(request)),
        );
      },
      sendReserved: (request) => remote.send(request),
      memory: (name, schema, initial) => openMemory(store, vault, `${this.identity}/${name}`, schema, initial),
    };
  }
}

export const mayHaveLeft = (error: unknown): boolean =>
  error instanceof SendFailure ? error.sent : !(error instanceof Refusal);

export function unreachable(remote: Remote, why: string, origin?: string): Refusal {
  return new Refusal(
    'UPSTREAM_UNREACHABLE',
    `Cannot reach ${remote.platform.name} at ${remote.origin(origin)}: ${why}. Nothing was sent.`,
    'It is safe to send the same request again in a moment. If this lasts, tell the operator.',
  );
}
