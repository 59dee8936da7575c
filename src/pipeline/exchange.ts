import type { Account } from '../accounts/account.js';
import type { JsonObject } from '../lib/json.js';
import type { Gate, Patience } from '../limits/gate.js';
import type { Route } from '../platforms/types.js';
import type { Outgoing, Reply } from '../upstream/types.js';
import { redactReply } from '../vault/redact.js';

export interface Errand {
  route: Route;
  request: Outgoing;
  json?: JsonObject | undefined;
  patience: Patience;
  timeoutMs?: number;
  /** Runs with the slot reserved, just before the send. If it throws, nothing is sent. */
  journal?: (() => Promise<void>) | undefined;
}

/**
 * Gate, journal, authenticate, send. A request goes a second time only when the session knows that the first had no
 * effect and has put the cause right, as with an expired token. Rejects with a `Refusal` or a `SendFailure`.
 */
export async function exchange(gate: Gate, account: Account, errand: Errand, isRepeat = false): Promise<Reply> {
  const { route, json, patience } = errand;
  const session = route.public ? undefined : account.session;
  const slot = await gate.admit(async () => {
    await session?.prepare?.(route);
    return account.demand(route, json);
  }, patience);

  const request = { ...errand.request, headers: { ...errand.request.headers } };
  let ownSecrets: string[];
  try {
    await errand.journal?.();
    ownSecrets = session?.authenticate(request, route) ?? [];
  } catch (error) {
    await slot.settle({ sent: false });
    throw error;
  }

  const outcome = { mayRepeat: false };
  const observe = (reply: Reply) => (outcome.mayRepeat = session?.recover?.(reply, request) ?? false);
  const reply = await account.send(slot, request, observe, errand.timeoutMs);
  if (outcome.mayRepeat && !isRepeat) return exchange(gate, account, errand, true);
  return redactReply(reply, [...account.session.secrets(), ...ownSecrets]);
}
