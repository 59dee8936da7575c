import { randomBytes } from 'node:crypto';
import { z } from 'zod';

export const STATES = [
  ...['verified', 'altered', 'pending', 'unverifiable', 'failed', 'unknown', 'rejected', 'refused'],
] as const;
export type State = (typeof STATES)[number];

export const receiptSchema = z.object({
  id: z.string(),
  state: z.enum(STATES),
  published: z.boolean(),
  platform: z.string(),
  account: z.string(),
  action: z.string().optional(),
  /** Given only once there is something to see there. */
  url: z.string().optional(),
  post_id: z.string().optional(),
  diagnosis: z.string().optional(),
  hint: z.string().optional(),
  changes: z.array(z.object({ field: z.string(), sent: z.unknown(), shown: z.unknown() })).optional(),
  /** Postern's error code, when it refused. */
  code: z.string().optional(),
  upstream_status: z.number().optional(),
  created_at: z.string(),
  checked_at: z.string().optional(),
});
export type Receipt = z.infer<typeof receiptSchema>;

/** What is known of a publish's fate. */
export type Finding = Omit<Receipt, 'id' | 'published' | 'platform' | 'account' | 'action' | 'created_at'>;

type Subject = Pick<Receipt, 'id' | 'platform' | 'account' | 'action' | 'created_at' | 'upstream_status'>;

export function receiptFor(subject: Subject, { state, ...finding }: Finding): Receipt {
  const { id, platform, account, action, created_at, upstream_status } = subject;
  const published = state === 'verified' || state === 'altered';
  return { id, state, published, platform, account, action, upstream_status, ...finding, created_at };
}

let last = 0;

/** Ids sort by time, also within one millisecond, and cannot be guessed. */
export function newReceiptId(now: number): string {
  last = now * 1000 > last || last - now * 1000 > 1e6 ? now * 1000 : last + 1;
  return `rcpt_${Math.floor(last).toString(36).padStart(11, '0')}${randomBytes(8).toString('hex')}`;
}
