import { ANYONE } from '../access/callers.js';
import type { Account } from '../accounts/account.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import type { Target } from '../calls/target.js';
import { header } from '../kit/http.js';
import { stringAt } from '../lib/json.js';
import { redactText } from '../vault/redact.js';
import type { AgentRequest, Answer, Services } from './types.js';

/** Writes a write's line in the audit trail, from as much as was found out about it. */
export function auditAttempt(
  services: Services,
  call: AgentRequest,
  target: Target,
  known: { account: Account | undefined; json: unknown },
  answer: Answer,
): void {
  const clean = (text: string) => redactText(text, services.secrets).slice(0, 300);
  // A request that is refused for a secret has no title here, since its body was not read.
  const title = stringAt(known.json, 'title');
  services.audit.attempt({
    platform: target.remote.platform.id,
    account: known.account?.record.name ?? target.accountName ?? DEFAULT_ACCOUNT,
    caller: call.caller === ANYONE ? undefined : call.caller.name,
    method: call.method,
    path: header(answer, 'postern-error') === 'SECRET_IN_CONTENT' ? target.key?.split(' ')[1] : clean(target.path),
    title: title && clean(title),
    status: answer.status,
    error: header(answer, 'postern-error') ?? (answer.status >= 300 ? `HTTP ${answer.status}` : undefined),
    replayed: header(answer, 'postern-replayed') === undefined ? undefined : true,
    receipt: answer.receipt,
  });
}
