import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { iso } from '../lib/clock.js';
import { Refusal } from '../lib/errors.js';
import type { Services } from '../pipeline/types.js';
import { isUnsent, receiptSchema, revised, type Receipt } from '../receipts/receipt.js';
import { bodyOf, type QueuedRequest, type WriteRecord } from '../receipts/record.js';
import * as findings from '../receipts/wording.js';

export const unsentWriteSchema = z.object({
  receipt: receiptSchema,
  request: z
    .string()
    .describe('The method, path, headers and body. A character that would not show is written as \\u{…}'),
});
export type UnsentWrite = z.infer<typeof unsentWriteSchema>;

/** The operator's say over writes that have not been sent. A decision is sealed into the record. */
export class Approvals {
  constructor(private readonly services: Pick<Services, 'receipts' | 'audit' | 'clock'>) {}

  /** A held or queued write, as it would be sent. */
  async show(id: string): Promise<UnsentWrite> {
    const { receipt, parked } = await this.#find(id);
    return { receipt, request: spelledOut(parked) };
  }

  async decide(id: string, isApproved: boolean): Promise<Receipt> {
    const { receipts, audit, clock } = this.services;
    const { receipt: held, parked } = await this.#find(id);
    const now = clock.now();
    if (isApproved && now >= parked.expiresAt)
      throw new Refusal('NOT_HELD', `It expired at ${iso(parked.expiresAt)}.`, 'The agent can send it again.');
    const finding = isApproved
      ? findings.queued(id, 'The operator has approved it.', now, parked.expiresAt)
      : { ...findings.cancelled('The operator denied it.'), hint: 'Do not send it again.' };
    const receipt = revised(held, finding, iso(now));
    const filed = isApproved ? { receipt, parked: { ...parked, isApproved } } : { receipt };
    const standing = await receipts.save(filed, 'power', ({ state }) => state === 'held');
    if (standing !== receipt) throw notHeld(standing);
    const { platform, account } = receipt;
    audit.attempt({ platform, account, decision: isApproved ? 'approved' : 'denied', receipt });
    return receipt;
  }

  async #find(id: string): Promise<WriteRecord & { parked: QueuedRequest }> {
    const filed = await this.services.receipts.get(id);
    if (!filed) throw new Refusal('NOT_FOUND', 'There is no receipt with that id.', LISTED);
    if (!isUnsent(filed.receipt) || !filed.parked) throw notHeld(filed.receipt);
    return { ...filed, parked: filed.parked };
  }
}

const LISTED = '"postern receipts --state held" lists those that wait.';

export const notHeld = ({ state }: Receipt): Refusal =>
  new Refusal('NOT_HELD', `That write is not waiting for approval: it is ${state}.`, LISTED);

function spelledOut(parked: QueuedRequest): string {
  const body = bodyOf(parked);
  const text = isUtf8(body)
    ? body.toString()
    : `(${body.length} bytes, SHA-256 ${createHash('sha256').update(body).digest('hex')})`;
  const headers = Object.entries(parked.headers).filter(([name]) => !name.startsWith('postern-'));
  const lines = [
    `${parked.method} ${parked.url.replace(/^\/[^/]*/, '')}`,
    ...headers.map(([name, value]) => `${name}: ${String(value)}`),
  ];
  // Nothing in an agent's text can move the cursor, reorder a line or hide in it.
  return [...lines, '', text]
    .join('\n')
    .replace(/(?!\n)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16) ?? ''}}`);
}
