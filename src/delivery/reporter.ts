import { callerName } from '../access/callers.js';
import { asRefusal } from '../accounts/failures.js';
import type { Audit } from '../audit/audit.js';
import { recordAnswer, refusalAnswer, withReceipt, type Answer, type RequestContext } from '../calls/index.js';
import { header } from '../kit/index.js';
import { stringAt, type Clock, type Log, type Refusal } from '../lib/index.js';
import type { Receipt, Receipts } from '../receipts/index.js';
import { redactBytes, redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';
import { RefusalReceipts } from './refusal-receipts.js';

/** Puts the end of a request on record, whether it came from an agent or from the outbox. */
export class Reporter {
  readonly #refusals: RefusalReceipts;

  constructor(private readonly parts: { receipts: Receipts; audit: Audit; secrets: Secrets; clock: Clock; log: Log }) {
    this.#refusals = new RefusalReceipts(parts.receipts, parts.clock);
  }

  asRefusal(error: unknown, { target }: RequestContext): Refusal {
    return asRefusal(error, target, this.parts.log);
  }

  /** Ends a request that Postern will not send, and gives its answer. */
  async refuse(context: RequestContext, refusal: Refusal): Promise<Answer> {
    const { target, write } = context;
    if (write) await this.#refusals.record(context, write, refusal);
    // A read-back may have found the write meanwhile, and then it is too late to refuse it.
    if (write?.record.journal) return recordAnswer(target, write.record);
    const bare = refusalAnswer(refusal, target);
    const answer = write ? withReceipt(bare, write.record.receipt) : bare;
    // The message may quote the request, or the platform.
    return Buffer.isBuffer(answer.body) ? { ...answer, body: redactBytes(answer.body, this.parts.secrets) } : answer;
  }

  /** Adds a write's line to the audit trail, from as much as was found out about it. */
  audit({ request, target, json, accountName, isWrite, write }: RequestContext, answer: Answer): void {
    if (!isWrite) return;
    const redacted = (text: string) => redactText(text, this.parts.secrets).slice(0, 300);
    const error = header(answer, 'postern-error');
    // A request that is refused for a secret has no title here, since its body was not parsed.
    const title = stringAt(json, 'title');
    const isRefusal = write
      ? write.isUnannounced && answer.receipt?.state === 'refused'
      : error !== undefined && error !== 'OUTCOME_UNKNOWN';
    this.parts.audit.attempt({
      platform: target.remote.platform.id,
      account: accountName,
      caller: callerName(request.caller),
      method: request.method,
      path: error === 'SECRET_IN_CONTENT' ? target.key?.split(' ')[1] : redacted(target.path),
      title: title && redacted(title),
      status: answer.status,
      error: error ?? (answer.status >= 300 ? `HTTP ${answer.status}` : undefined),
      replayed: header(answer, 'postern-replayed') === undefined ? undefined : true,
      receipt: answer.receipt,
      isRefusal,
    });
  }

  /** Ends a write that has not been sent. Gives its receipt, which is unchanged if it was too late for that. */
  async withdraw(id: string, type: 'cancelled' | 'expired', why: string): Promise<Receipt> {
    const { receipts, audit, clock } = this.parts;
    const event = { type, why, at: clock.now() };
    const { record, isApplied } = await receipts.apply(await receipts.require(id), [event], { durability: 'power' });
    const { receipt } = record;
    if (isApplied) audit.attempt({ platform: receipt.platform, account: receipt.account, error: 'CANCELLED', receipt });
    return receipt;
  }
}
