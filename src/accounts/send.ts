import {
  header,
  isSafeToRepeat,
  SendFailure,
  type Reply,
  type SendOptions,
  type UpstreamRequest,
} from '../kit/http.js';
import { queryOf } from '../kit/query.js';
import { isRead, type ComposedRequest, type Route, type RouteContext } from '../kit/route.js';
import { Refusal } from '../lib/errors.js';
import type { JsonObject } from '../lib/json.js';
import type { Trace } from '../lib/trace.js';
import type { Gate, Patience } from '../limits/gate.js';
import { copyOf } from '../upstream/headers.js';
import { redactReply } from '../vault/redact.js';
import type { Account } from './account.js';
import { mayHaveBeenSent, unreachable } from './failures.js';

export interface Errand {
  route: Route;
  request: UpstreamRequest;
  patience: Patience;
  /** Given for an agent's request. Without it, the route's own code does not run. */
  task?: RouteContext;
  trace?: Trace | undefined;
  timeoutMs?: number | undefined;
  /** Runs with the slot reserved, just before the send. If it throws, nothing is sent. */
  journal?: ((note: JsonObject | undefined) => Promise<void>) | undefined;
  /** Is set to the request as it last left, with its auth. */
  sent?: UpstreamRequest;
}

/** Why a request is being sent once more. Each cause is good for one repeat. */
interface Repeats {
  wasDropped?: boolean;
  wasRecovered?: boolean;
  wasRanged?: boolean;
}

const AS_GIVEN: ComposedRequest = {};

/**
 * Gate, journal, authenticate, send. A request goes a second time only when the first had no effect: it is a read whose
 * connection was dropped or whose range is not passed on, or the session has put the cause right, as with an expired token. Rejects with a `Refusal` or
 * a `SendFailure`.
 */
export async function exchange(gate: Gate, account: Account, errand: Errand, repeats?: Repeats): Promise<Reply> {
  const { route, task, patience, trace } = errand;
  const { remote } = account;
  const session = route.public ? undefined : account.session;
  const demand = () => account.gateRequest(route, task && { body: task.json, params: task.params });
  patience.waiting?.throwIfEnded();
  const slot =
    ((!session?.prepare || session.isPrepared?.(route)) && gate.admitAtOnce(demand())) ||
    (await gate.admit(() => session?.prepare?.(route).then(demand) ?? demand(), patience));

  let composed = AS_GIVEN;
  let request: UpstreamRequest;
  try {
    if (task && route.compose) composed = await route.compose(task);
    request = errand.sent = toSend(composed.request ?? errand.request, route, repeats?.wasRanged);
    if (errand.journal) await errand.journal(composed.note);
    let made = session?.authenticate(request, route) ?? [];
    if (made instanceof Promise) made = await made;
    account.secrets().addRecent(composed.secrets ? [...composed.secrets, ...made] : made);
  } catch (error) {
    await Promise.allSettled([composed.after?.(false), slot.settle({ sent: false })]);
    throw error instanceof SendFailure ? unreachable(remote, error.message, route.origin) : error;
  }

  let reply: Reply;
  trace?.lap('gate');
  try {
    reply = await (composed.send?.() ?? remote.send(request, optionsFor(account, errand, repeats)));
  } catch (error) {
    trace?.lap('upstream');
    await composed.after?.(mayHaveBeenSent(error)).catch(ignore);
    await slot.settle({ sent: mayHaveBeenSent(error) });
    if (!isRead(route) || !isSafeToRepeat(request, error) || repeats?.wasDropped) throw error;
    return exchange(gate, account, errand, { ...repeats, wasDropped: true });
  }
  trace?.lap('upstream');

  // The session hears of the reply first, so that a request that waits for this slot meets its new state.
  if (composed.after) await composed.after(reply).catch(ignore);
  const verdict = session?.recover?.(reply, request);
  const mayRepeat = verdict instanceof Promise ? await verdict.catch(ignore) : verdict;
  const landing = account.landed(slot, reply);
  if (landing) await landing;
  if (mayRepeat && !repeats?.wasRecovered) {
    if (request.upload) throw uploadNotTaken(remote.platform.name);
    return exchange(gate, account, errand, { ...repeats, wasRecovered: true });
  }
  // A key that an API shows could be fetched in parts, none of which is recognised. A server may ignore a range.
  if (
    reply.status === 206 &&
    session &&
    request.headers.range &&
    /json|multipart/i.test(header(reply, 'content-type') ?? '')
  ) {
    reply.stream?.destroy();
    return exchange(gate, account, errand, { ...repeats, wasRanged: true });
  }
  return redactReply(task && route.rewrite ? await route.rewrite(reply, task) : reply, account.secrets());
}

/** A copy, which the auth is then put into. */
function toSend(
  { origin, method, path, headers, body, upload, protocols }: UpstreamRequest,
  route: Route,
  isWhole = false,
): UpstreamRequest {
  const own = copyOf(headers);
  // A part of a reply could not be read or rewritten.
  if (own.range && (isWhole || route.rewrite || method !== 'GET')) own.range = undefined;
  return { origin: origin ?? route.origin, method, path, headers: own, body, upload, protocols };
}

function optionsFor({ remote }: Account, errand: Errand, repeats: Repeats | undefined): SendOptions {
  const { route, request, task } = errand;
  return {
    timeoutMs: errand.timeoutMs ?? remote.timeoutMs + (route.longPollMs?.(queryOf(request.path)) ?? 0),
    waiting: isRead(route) ? errand.patience.waiting : undefined,
    isPublic: route.public,
    newConnection: repeats?.wasDropped === true || (route.kind !== 'read' && route.kind !== 'write') || !!route.risk,
    // A reply that is put on record must be whole.
    mayStream: task !== undefined && !errand.journal && !route.rewrite && !route.compose,
  };
}

const ignore = () => undefined;

const uploadNotTaken = (name: string) =>
  new Refusal(
    'UNAVAILABLE',
    `${name} did not take the upload, since Postern's login had ended. It had no effect.`,
    'Send it again, and Postern will log in first. It keeps no copy of so large a body.',
    { retryAfterSeconds: 1 },
  );

/** The row that a request of Postern's own falls under. */
export const routeOf = ({ remote }: Account, { method, path }: UpstreamRequest): Route =>
  remote.routes.match(method, path.replace(/\?.*/s, '')).route;
