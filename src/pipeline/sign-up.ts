import { isGranted } from '../access/callers.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import { jsonAnswer } from '../calls/answers.js';
import type { Preferences } from '../calls/preferences.js';
import type { Target } from '../calls/target.js';
import { checkContent } from '../content/check.js';
import { refuseLeaks } from '../content/leaks.js';
import type { UpstreamRequest } from '../kit/http.js';
import { Refusal } from '../lib/errors.js';
import { replyHeaders } from '../upstream/headers.js';
import { checkPolicy } from './permit.js';
import type { AgentRequest, Answer, Services } from './types.js';

/** A platform's own register route. The account takes the name in the path, and the reply holds no secret. */
export async function signUpThroughProxy(
  services: Services,
  call: AgentRequest,
  target: Target,
  request: UpstreamRequest,
  { dryRun }: Preferences,
): Promise<Answer> {
  const { remote, accountName: name = DEFAULT_ACCOUNT } = target;
  const { id } = remote.platform;
  if (!isGranted(call.caller, id, name) || checkPolicy(services, call, target, name) !== undefined) {
    const message = `This caller may not create ${id}@${name} by itself. Nothing was sent.`;
    throw new Refusal('POLICY_DENIED', message, `Ask the operator to run "postern register ${id} --account ${name}".`);
  }
  // A new "default" would take over the paths of the account that the caller has.
  const [held] = target.accountName === undefined ? await services.accounts.granted(remote, call.caller) : [];
  if (held) {
    const message = `Postern holds ${held.key} already, and registering never overwrites an account.`;
    throw new Refusal('ACCOUNT_EXISTS', message, `Use that account. To make another, name it: /${id}@<name>/….`);
  }
  await refuseLeaks({ ...request, path: '' }, services.secrets);
  const { json = {} } = await checkContent(remote.platform, target, request, false);
  if (dryRun) return jsonAnswer(202, { dry_run: true, valid: true, published: false });
  const { reply } = await services.registrar.register(remote, name, json);
  await services.accounts.refresh();
  return {
    status: reply.status,
    headers: { ...replyHeaders(reply.headers), 'postern-account': `${id}@${name}` },
    body: reply.body,
  };
}
