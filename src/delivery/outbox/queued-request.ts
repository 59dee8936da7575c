// How a request goes into the outbox, or why it cannot.
import { ANYONE } from '../../access/callers.js';
import type { Account } from '../../accounts/account.js';
import type { Route } from '../../kit/route.js';
import { iso } from '../../lib/clock.js';
import { Refusal } from '../../lib/errors.js';
import type { AgentRequest, RequestContext } from '../../pipeline/types.js';
import { bodyOf, type QueuedRequest } from '../../receipts/record.js';

export function toParked(job: RequestContext, expiresAt: number): QueuedRequest {
  const { call, target, account, task } = job;
  return {
    lane: laneOf(account, target.route),
    identity: account.identity,
    method: call.method,
    base: call.base,
    expiresAt,
    caller: call.caller.name,
    callerSince: call.caller.createdAt,
    url: `/${account.key}${target.path}${target.query}`,
    headers: { ...task.request.headers, 'postern-force': String(task.force) },
    base64: task.request.body?.toString('base64'),
  };
}

/** Its caller has no rights of its own: the pipeline looks them up as they stand then. */
export function toCall({ method, url, headers, base64, base, caller: name }: QueuedRequest): AgentRequest {
  const caller = name === ANYONE.name ? ANYONE : { name, grants: [''], readOnly: true, createdAt: 0 };
  return { method, url, headers, base, caller, body: base64 === undefined ? undefined : bodyOf({ base64 }) };
}

export function full(maxItems: number, state: string): Refusal {
  const message = `The outbox is full, with ${maxItems} ${state} writes. This one was neither stored nor sent.`;
  return new Refusal(
    'OUTBOX_FULL',
    message,
    `Wait for some to go out, or cancel some: GET /_postern/receipts?state=${state}.`,
  );
}

/** Writes keep their order where they compete for the same slots. */
export function laneOf(account: Account, route: Route): string {
  return `${account.identity} ${route.limits?.[0] ?? route.window ?? 'general'}`;
}

export function tooLate(why: Refusal | undefined, sendAt: number, now: number, maxAgeSeconds: number): Refusal {
  return new Refusal(
    why?.code ?? 'RATE_LIMITED',
    `It could not go out before ${iso(sendAt)}, and the outbox keeps a write for ${maxAgeSeconds} s. It was not stored or sent.`,
    'Send it again later, or ask the operator to raise outbox.maxAgeSeconds.',
    { retryAfterSeconds: Math.ceil((sendAt - now) / 1000), details: why?.details },
  );
}
