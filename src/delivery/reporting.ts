// How the end of a request is put on record, whether it came from an agent or from the outbox.
import { callerName } from '../access/callers.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import type { Audit } from '../audit/audit.js';
import { refusalAnswer, withReceipt } from '../calls/answers.js';
import type { RequestContext } from '../calls/context.js';
import { recordAnswer } from '../calls/record-answer.js';
import type { Answer } from '../calls/request.js';
import { header } from '../kit/http.js';
import type { Clock } from '../lib/clock.js';
import type { Refusal } from '../lib/errors.js';
import { stringAt } from '../lib/json.js';
import type { Receipt } from '../receipts/receipt.js';
import type { Receipts } from '../receipts/receipts.js';
import { redactBytes, redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';

/** Ends a request that Postern will not send, and gives its answer. */
export async function refuse({ target, write }: RequestContext, refusal: Refusal, secrets: Secrets): Promise<Answer> {
  const { code, message: why, hint } = refusal;
  await write?.report({ type: 'refused', code, why, hint, wasQueued: write.cameFromOutbox });
  // A read-back may have found the write meanwhile, and then it is too late to refuse it.
  if (write?.record.journal) return recordAnswer(target, write.record);
  const bare = refusalAnswer(refusal, target);
  const answer = write ? withReceipt(bare, write.record.receipt) : bare;
  // The message may quote the request, or the platform.
  return Buffer.isBuffer(answer.body) ? { ...answer, body: redactBytes(answer.body, secrets) } : answer;
}

/** Writes a write's line in the audit trail, from as much as was found out about it. */
export function auditWrite(
  { audit, secrets }: { audit: Audit; secrets: Secrets },
  context: RequestContext,
  answer: Answer,
): void {
  const { request, target } = context;
  const redacted = (text: string) => redactText(text, secrets).slice(0, 300);
  const error = header(answer, 'postern-error');
  // A request that is refused for a secret has no title here, since its body was not parsed.
  const title = stringAt(context.json, 'title');
  audit.attempt({
    platform: target.remote.platform.id,
    account: context.foundAccount?.record.name ?? target.accountName ?? DEFAULT_ACCOUNT,
    caller: callerName(request.caller),
    method: request.method,
    path: error === 'SECRET_IN_CONTENT' ? target.key?.split(' ')[1] : redacted(target.path),
    title: title && redacted(title),
    status: answer.status,
    error: error ?? (answer.status >= 300 ? `HTTP ${answer.status}` : undefined),
    replayed: header(answer, 'postern-replayed') === undefined ? undefined : true,
    receipt: answer.receipt,
  });
}

/** Ends a write that has not been sent. Gives its receipt, which is unchanged if it was too late for that. */
export async function withdraw(
  { receipts, audit, clock }: { receipts: Receipts; audit: Audit; clock: Clock },
  id: string,
  type: 'cancelled' | 'expired',
  why: string,
): Promise<Receipt> {
  const event = { type, why, at: clock.now() };
  const { record, isApplied } = await receipts.apply(await receipts.require(id), [event], { durability: 'power' });
  const { receipt } = record;
  if (isApplied) audit.attempt({ platform: receipt.platform, account: receipt.account, error: 'CANCELLED', receipt });
  return receipt;
}
