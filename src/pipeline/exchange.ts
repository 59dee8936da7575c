import { mayHaveLeft, unreachable, type Account } from '../accounts/account.js';
import type { JsonObject } from '../lib/json.js';
import type { Gate, Patience } from '../limits/gate.js';
import { isRead } from '../platforms/rows.js';
import type { Composed, Route, Task } from '../platforms/types.js';
import { queryOf } from '../upstream/query.js';
import { SendFailure, type Outgoing, type Reply } from '../upstream/types.js';
import { redactReply } from '../vault/redact.js';

export interface Errand {
  route: Route;
  request: Outgoing;
  patience: Patience;
  /** Given for an agent's request. Without it, the route's own code does not run. */
  task?: Task;
  timeoutMs?: number | undefined;
  /** Runs with the slot reserved, just before the send. If it throws, nothing is sent. */
  journal?: ((note: JsonObject | undefined) => Promise<void>) | undefined;
}

/**
 * Gate, journal, authenticate, send. A request goes a second time only when the session knows that the first had no
 * effect and has put the cause right, as with an expired token. Rejects with a `Refusal` or a `SendFailure`.
 */
export async function exchange(gate: Gate, account: Account, errand: Errand, isRepeat = false): Promise<Reply> {
  const { route, task, patience } = errand;
  const { remote } = account;
  const session = route.public ? undefined : account.session;
  const slot = await gate.admit(async () => {
    await session?.prepare?.(route);
    return account.demand(route, { body: task?.json, params: task?.params });
  }, patience);

  let composed: Composed = {};
  let request: Outgoing;
  try {
    if (task && route.compose) composed = await route.compose(task);
    const { headers, ...rest } = composed.request ?? errand.request;
    request = { origin: route.origin, ...rest, headers: { ...headers } };
    await errand.journal?.(composed.note);
    account.secrets().pass([...(composed.secrets ?? []), ...(session?.authenticate(request, route) ?? [])]);
  } catch (error) {
    await Promise.allSettled([composed.after?.(false), slot.settle({ sent: false })]);
    throw error instanceof SendFailure ? unreachable(remote, error.message, route.origin) : error;
  }

  const timeoutMs = errand.timeoutMs ?? remote.timeoutMs + (route.heldFor?.(queryOf(request.path)) ?? 0);
  const options = { timeoutMs, signal: isRead(route) ? patience.signal : undefined, isPublic: route.public };
  const send = () =>
    (composed.send?.() ?? remote.send(request, options)).catch(async (error: unknown) => {
      await composed.after?.(mayHaveLeft(error)).catch(() => undefined);
      throw error;
    });
  const outcome = { mayRepeat: false };
  const reply = await account.send(slot, send, async (answer) => {
    await composed.after?.(answer).catch(() => undefined);
    outcome.mayRepeat = (await session?.recover?.(answer, request)) ?? false;
  });
  if (outcome.mayRepeat && !isRepeat) return exchange(gate, account, errand, true);
  const rewritten = task && route.rewrite ? await route.rewrite(reply, task) : reply;
  return redactReply(rewritten, account.secrets());
}

/** The row that a request of Postern's own falls under. */
export const routeOf = ({ remote }: Account, { method, path }: Outgoing): Route =>
  remote.routes.match(method, path.replace(/\?.*/s, '')).route;
