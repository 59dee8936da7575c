// What a request must pass before anything is sent. `pipeline.ts` gives their order.
import { denied, requireGrant } from '../access/callers.js';
import { applyPolicy, type PolicyRule } from '../access/policy.js';
import type { Accounts } from '../accounts/accounts.js';
import type { RequestCheck, RequestContext } from '../calls/index.js';
import { checkContent } from '../content/check.js';
import type { SecretScreen } from '../content/screen.js';
import { isRead } from '../kit/index.js';

const RISK_WORDS = { money: 'moves money', control: 'hands over control of the account' };

/** What can be told before the account is known. */
export function checkGrants({
  request: { caller },
  target: { remote, route, accountName },
}: RequestContext): undefined {
  requireGrant(caller, remote.platform.id, accountName);
  if (caller.readOnly && !isRead(route)) throw denied(`The caller "${caller.name}" may only read`);
  if (route.denied) throw denied(`Postern does not forward this route: ${route.denied}`);
}

export const findAccount =
  (accounts: Accounts): RequestCheck =>
  async (context) => {
    const { target, request, write } = context;
    context.foundAccount = await accounts.find(target.remote, target.accountName, request.caller);
    write?.setAccount(context.account.record.name);
  };

export const checkPolicy =
  (policy: PolicyRule[]): RequestCheck =>
  (context): undefined => {
    context.holdReason = holdReasonOf(policy, context, context.account.record.name);
  };

/** Says why the request must wait for the operator, if it must. Throws if the policy denies it. */
export function holdReasonOf(policy: PolicyRule[], { request, target, json }: RequestContext, account: string) {
  const { route, remote, segments } = target;
  const risk = typeof route.risk === 'function' ? route.risk(json) : route.risk;
  const [platform, caller, method] = [remote.platform.id, request.caller.name, request.method];
  const { action, rule } = applyPolicy(policy, { platform, account, caller, method, segments, risk });
  if (action === 'allow') return undefined;
  if (action === 'deny') throw denied(`Rule ${rule ?? 0} of the operator's policy forbids this request`);
  if (rule === undefined && risk) return `This route ${RISK_WORDS[risk]}.`;
  return `Rule ${rule ?? 0} of the operator's policy holds it.`;
}

/** A large body is passed on as it arrives where that is possible, and is read whole otherwise. */
export const receiveLargeBody =
  (screen: SecretScreen): RequestCheck =>
  async (context) => {
    const { request, upstream } = context;
    if (!request.largeBody) return;
    if (canStreamBody(context)) upstream.upload = screen.upload(request.largeBody, upstream.headers);
    else upstream.body = request.body = await request.largeBody.whole();
  };

function canStreamBody({ target: { route, remote }, account, preferences, holdReason }: RequestContext): boolean {
  const isPlainWrite = route.kind === 'write' || route.kind === 'toggle';
  const hasRules = (route.body !== undefined && !route.body.opaque) || remote.platform.maxBodyBytes !== undefined;
  const isUsedByRoute = route.compose !== undefined || route.answer !== undefined;
  const isSigned = account.session.signsBodies === true && !route.public;
  // A body that waits unread would run into the time allowed for receiving it.
  const mayWait = preferences.waitMs !== undefined || preferences.mayQueue || holdReason !== undefined;
  const isKept = preferences.idempotencyKey !== undefined || preferences.dryRun;
  return isPlainWrite && !(hasRules || isUsedByRoute || isSigned || mayWait || isKept);
}

/** A route that Postern answers itself sends nothing, so its request may hold a secret. */
export const screenForSecrets =
  (screen: SecretScreen): RequestCheck =>
  ({ target, upstream }) =>
    target.route.answer ? undefined : screen.check(upstream);

export async function validateBody(context: RequestContext): Promise<void> {
  const { target, upstream, preferences } = context;
  const { request, json = {} } = await checkContent(target.remote.platform, target, upstream, preferences.force);
  context.upstream = request;
  context.json = json;
}
