import { isGranted, type Caller } from '../access/callers.js';
import { applyPolicy } from '../access/policy.js';
import type { Target } from '../calls/target.js';
import { isRead } from '../kit/route.js';
import { Refusal } from '../lib/errors.js';
import type { JsonObject } from '../lib/json.js';
import type { AgentRequest, Services } from './types.js';

const RISKS = { money: 'moves money', control: 'hands over control of the account' };

const denied = (why: string, hint = 'Do not look for a way round this. Ask the operator if it is needed.') =>
  new Refusal('POLICY_DENIED', `${why}. Nothing was sent.`, hint);

export function checkGranted(caller: Caller, platform: string, account: string | undefined): void {
  if (!isGranted(caller, platform, account))
    throw denied(
      `The caller "${caller.name}" is not granted ${account === undefined ? platform : `${platform}@${account}`}`,
    );
}

/** What can be told before the account is known. */
export function checkGrants({ caller }: AgentRequest, { remote, route, accountName }: Target): void {
  checkGranted(caller, remote.platform.id, accountName);
  if (caller.readOnly && !isRead(route)) throw denied(`The caller "${caller.name}" may only read`);
  if (route.denied) throw denied(`Postern does not forward this route: ${route.denied}`);
}

/** Throws if the policy denies the call. Returns why it must wait for the operator, if it must. */
export function checkPolicy(
  { config }: Services,
  call: AgentRequest,
  target: Target,
  account: string,
  json: JsonObject = {},
): string | undefined {
  const { route, remote, segments } = target;
  const risk = typeof route.risk === 'function' ? route.risk(json) : route.risk;
  if (!risk && config.policy.length === 0) return undefined;
  const subject = {
    platform: remote.platform.id,
    account,
    caller: call.caller.name,
    method: call.method,
    segments,
    risk,
  };
  const { action, rule } = applyPolicy(config.policy, subject);
  if (action === 'deny') throw denied(`Rule ${rule ?? 0} of the operator's policy forbids this request`);
  if (action === 'allow') return undefined;
  return rule === undefined && risk
    ? `This route ${RISKS[risk]}.`
    : `Rule ${rule ?? 0} of the operator's policy holds it.`;
}
