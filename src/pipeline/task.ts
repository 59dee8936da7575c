import type { Account } from '../accounts/account.js';
import { exchange, routeOf } from '../accounts/send.js';
import type { Target } from '../calls/target.js';
import { PLACEHOLDER, type UpstreamRequest } from '../kit/http.js';
import type { RouteContext } from '../kit/route.js';
import type { JsonObject } from '../lib/json.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import type { AgentRequest, Services } from './types.js';

interface Checked {
  call: AgentRequest;
  target: Target;
  account: Account;
  request: UpstreamRequest;
  json: JsonObject;
  force: boolean;
}

/** What a route's own code is given. */
export function taskFor(
  { gate, clock, accounts }: Services,
  { call, target, account, request, json, force }: Checked,
): RouteContext {
  return {
    request,
    json,
    force,
    params: target.params,
    caller: call.caller.name,
    base: `${call.base}/${target.accountName === undefined ? account.record.platform : account.key}`,
    // A script that logs in with its caller token goes on with the token that it is given here.
    placeholder: call.keyToken === undefined ? PLACEHOLDER : `${PLACEHOLDER}.${call.keyToken}`,
    session: account.session,
    credential: account.credential,
    send: (request) =>
      exchange(gate, account, {
        route: routeOf(account, request),
        request,
        patience: { until: clock.now() + DEFAULT_WAIT_MS },
      }),
    updateCredential: (fields) => accounts.updateCredential(account, fields),
  };
}
