// How a request goes into the outbox, or why it cannot.
import { ANYONE } from '../../access/callers.js';
import type { Account } from '../../accounts/account.js';
import type { AgentRequest, RequestContext } from '../../calls/index.js';
import type { Route } from '../../kit/index.js';
import { iso, Refusal } from '../../lib/index.js';
import { bodyOf, type QueuedRequest } from '../../receipts/index.js';

export function toQueuedRequest(
  { request, target, account, upstream, preferences }: RequestContext,
  expiresAt: number,
): QueuedRequest {
  return {
    lane: laneOf(account, target.route),
    identity: account.identity,
    method: request.method,
    base: request.base,
    expiresAt,
    offset: target.remote.clock.offset?.[0],
    caller: request.caller.name,
    callerSince: request.caller.createdAt,
    url: `/${account.key}${target.path}${target.query}`,
    headers: { ...upstream.headers, 'postern-force': String(preferences.force) },
    base64: upstream.body?.toString('base64'),
  };
}

/** Its caller has no rights of its own: they are looked up again before it is sent. */
export function toAgentRequest({ method, url, headers, base64, base, caller: name }: QueuedRequest): AgentRequest {
  const caller = name === ANYONE.name ? ANYONE : { name, grants: [''], readOnly: true, createdAt: 0 };
  return { method, url, headers, base, caller, body: base64 === undefined ? undefined : bodyOf({ base64 }) };
}

export function outboxFull(maxItems: number, state: string): Refusal {
  const message = `The outbox is full, with ${maxItems} ${state} writes. This one was neither stored nor sent.`;
  const hint = `Wait for some to go out, or cancel some: GET /_postern/receipts?state=${state}.`;
  return new Refusal('OUTBOX_FULL', message, hint);
}

/** Writes keep their order where they compete for the same slots. */
export function laneOf(account: Account, route: Route): string {
  return `${account.history} ${route.limits?.[0] ?? route.window ?? 'general'}`;
}

export function tooLateToQueue(why: Refusal | undefined, sendAt: number, now: number, maxAgeSeconds: number): Refusal {
  return new Refusal(
    why?.code ?? 'RATE_LIMITED',
    `It could not go out before ${iso(sendAt)}, and the outbox keeps a write for ${maxAgeSeconds} s. It was not stored or sent.`,
    'Send it again later, or ask the operator to raise outbox.maxAgeSeconds.',
    { retryAfterSeconds: Math.ceil((sendAt - now) / 1000), details: why?.details },
  );
}
