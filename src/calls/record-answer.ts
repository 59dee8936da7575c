import { ERRORS, Refusal, type ErrorCode } from '../lib/errors.js';
import { parseJson } from '../lib/json.js';
import type { Answer } from '../pipeline/types.js';
import { isUnsent } from '../receipts/receipt.js';
import { bodyOf, type WriteRecord } from '../receipts/record.js';
import { jsonAnswer, refusalAnswer, withReceipt } from './answers.js';
import type { Target } from './target.js';

const INSTEAD: Record<string, ErrorCode> = {
  failed: 'NOT_PUBLISHED',
  unknown: 'OUTCOME_UNKNOWN',
  cancelled: 'CANCELLED',
};

/** The answer that a write's record calls for. `theirs` is the platform's own, while it is at hand. */
export function storedAnswer(target: Target, { receipt, evidence }: WriteRecord, theirs?: Answer): Answer {
  const kept = evidence?.reply;
  const own =
    theirs ??
    (kept && { status: kept.status, headers: kept.type ? { 'content-type': kept.type } : {}, body: bodyOf(kept) });
  const location = `/_postern/receipts/${receipt.id}`;

  if (isUnsent(receipt)) return withReceipt(jsonAnswer(202, {}, { location }), receipt);
  if (target.route.kind !== 'publish' && own && receipt.state !== 'unknown') {
    return {
      ...own,
      receipt,
      headers: { ...own.headers, 'postern-state': receipt.state, 'postern-receipt': receipt.id },
    };
  }
  const code = INSTEAD[receipt.state] ?? (isCode(receipt.code) ? receipt.code : undefined);
  if (code || !own) {
    const body = own && Buffer.isBuffer(own.body) ? own.body : undefined;
    const details = body && {
      platform_status: own?.status,
      platform_reply: parseJson(body) ?? body.toString('utf8', 0, 500),
    };
    const refusal = new Refusal(code ?? 'OUTCOME_UNKNOWN', receipt.diagnosis ?? '', receipt.hint ?? '', { details });
    return withReceipt(refusalAnswer(refusal, target), receipt);
  }
  const isAsGiven = receipt.published || receipt.state === 'rejected';
  return withReceipt(isAsGiven ? own : { ...own, status: 202, headers: { ...own.headers, location } }, receipt);
}

const isCode = (code: string | undefined): code is ErrorCode => code !== undefined && Object.hasOwn(ERRORS, code);
