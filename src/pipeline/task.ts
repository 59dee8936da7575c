import type { Account } from '../accounts/account.js';
import { exchange, routeOf } from '../accounts/send.js';
import type { Target } from '../calls/target.js';
import { PLACEHOLDER, type Outgoing } from '../kit/http.js';
import type { Task } from '../kit/route.js';
import type { JsonObject } from '../lib/json.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import type { Call, Services } from './types.js';

interface Checked {
  call: Call;
  target: Target;
  account: Account;
  request: Outgoing;
  json: JsonObject;
  force: boolean;
}

/** What a route's own code is given. */
export function taskFor(
  { gate, clock, accounts }: Services,
  { call, target, account, request, json, force }: Checked,
): Task {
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
    ask: (request) =>
      exchange(gate, account, {
        route: routeOf(account, request),
        request,
        patience: { until: clock.now() + DEFAULT_WAIT_MS },
      }),
    amend: (fields) => accounts.amend(account, fields),
  };
}
