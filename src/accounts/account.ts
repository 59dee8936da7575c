import type { Session } from '../auth/types.js';
import { Refusal } from '../errors.js';
import type { Clock } from '../lib/clock.js';
import type { JsonObject } from '../lib/json.js';
import { claim } from '../limits/claims.js';
import { DEFAULT_WAIT_MS, type Gate, type Slot } from '../limits/gate.js';
import type { Demand } from '../limits/types.js';
import type { Remote } from '../platforms/remote.js';
import { READ } from '../platforms/rows.js';
import type { Route } from '../platforms/types.js';
import { SendFailure, type Outgoing, type Reply } from '../upstream/types.js';
import { accountKey, type AccountRecord } from './records.js';

/** Time for the journal's write, between the gate and the send. */
const FLIGHT_MARGIN_MS = 5000;

/** An account in use: its session, and what its requests ask of the gate. */
export class Account {
  readonly key: string;
  readonly session: Session;
  /** Why its last background work or login failed, until one succeeds. */
  trouble: string | undefined;

  constructor(
    readonly record: AccountRecord,
    readonly remote: Remote,
    credential: unknown,
    gate: Gate,
    private readonly clock: Clock,
  ) {
    this.key = accountKey(record.platform, record.name);
    const orRefuse = (reply: Promise<Reply>) => reply.catch((error: unknown) => this.#unreachable(error));
    this.session = remote.platform.auth(credential, {
      now: () => clock.now(),
      platformNow: () => remote.clock.at(clock.now()),
      send: (request) => orRefuse(remote.send(request)),
      sendCounted: async (request) => {
        const slot = await gate.admit(() => this.demand(READ), { until: clock.now() + DEFAULT_WAIT_MS });
        return orRefuse(this.send(slot, request));
      },
    });
  }

  demand(route: Route, body?: JsonObject): Demand {
    const { platform, limits, clock, timeoutMs } = this.remote;
    const { createdAt = Infinity, windows } = this.session.standing?.() ?? {};
    const offset = clock.offset;
    const isNew = this.clock.now() + (offset?.[0] ?? 0) - createdAt <= (platform.newForSeconds ?? 0) * 1000;
    const claims = Object.entries(limits)
      .filter(([name, { offence }]) => name === 'general' || (offence ? !route.public : route.limits?.includes(name)))
      .map(([name, bucket]) => claim(name, bucket, isNew, body));
    return {
      ledgers: [platform.id, `${platform.id}/${this.record.identity}`],
      claims,
      window: route.window === undefined ? undefined : windows?.[route.window],
      offset,
      flightMs: timeoutMs + FLIGHT_MARGIN_MS,
    };
  }

  /**
   * Sends in a reserved slot, and settles it whatever happens. `onReply` runs before the slot is settled, so that
   * a request that was waiting for it already meets the session's new state.
   */
  async send(slot: Slot, request: Outgoing, onReply?: (reply: Reply) => void, timeoutMs?: number): Promise<Reply> {
    // If the store fails here, the slot stays reserved, which is the safe side. The reply matters more.
    const settle: Slot['settle'] = (outcome) => slot.settle(outcome).catch(() => undefined);
    let reply: Reply;
    try {
      reply = await this.remote.send(request, timeoutMs);
    } catch (error) {
      await settle({ sent: !(error instanceof SendFailure) || error.sent });
      throw error;
    }
    onReply?.(reply);
    await settle({ reply, free: this.remote.isFree(reply), offset: this.remote.clock.offset });
    return reply;
  }

  #unreachable(error: unknown): never {
    if (!(error instanceof SendFailure)) throw error;
    throw unreachable(this.remote, error.message);
  }
}

export function unreachable(remote: Remote, why: string): Refusal {
  return new Refusal(
    'UPSTREAM_UNREACHABLE',
    `Cannot reach ${remote.platform.name} at ${remote.origin()}: ${why}. Nothing was sent.`,
    'It is safe to send the same request again in a moment. If this lasts, tell the operator.',
  );
}
