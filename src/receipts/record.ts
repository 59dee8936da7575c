import { z } from 'zod';
import { header, type Reply } from '../kit/http.js';
import type { Receipt } from './receipt.js';

const LARGEST_KEPT_REPLY = 1024 * 1024;

const keptReply = z.object({ status: z.number(), type: z.string().optional(), base64: z.string(), at: z.number() });
export type StoredReply = z.infer<typeof keptReply>;

/** What it takes to look for a write later, and to answer it again. */
const evidence = z.object({
  /** The key of its row in the platform's route table. */
  route: z.string(),
  params: z.record(z.string(), z.string()),
  sent: z.record(z.string(), z.unknown()),
  note: z.record(z.string(), z.unknown()),
  sentAt: z.number(),
  /** How far the platform's clock was at least ahead of ours then, if that was known. */
  offset: z.number().optional(),
  /** Absent while no usable answer is known. */
  reply: keptReply.optional(),
  awaits: z.string().optional(),
  answered: z.boolean().optional(),
});
export type JournalEntry = z.infer<typeof evidence>;

/** A request in the outbox. It holds no auth: that is made when it is sent. */
const parked = z.object({
  lane: z.string(),
  /** Of the account that it was accepted for. */
  identity: z.string(),
  method: z.string(),
  url: z.string(),
  headers: z.record(z.string(), z.union([z.string(), z.array(z.string())]).optional()),
  base64: z.string().optional(),
  caller: z.string(),
  /** When that caller's token was made. */
  callerSince: z.number(),
  isApproved: z.boolean().optional(),
  base: z.string(),
  expiresAt: z.number(),
});
export type QueuedRequest = z.infer<typeof parked>;

/** The part of a record that is sealed, since it may be a private message. */
export const sealedPart = z.object({ evidence: evidence.optional(), parked: parked.optional() });

/** All that is on record of one write. */
export interface WriteRecord extends z.infer<typeof sealedPart> {
  receipt: Receipt;
}

export function toStoredReply(reply: Reply): StoredReply {
  const base64 = reply.body.length > LARGEST_KEPT_REPLY ? '' : reply.body.toString('base64');
  return { status: reply.status, type: header(reply, 'content-type'), base64, at: reply.receivedAt };
}

export const bodyOf = ({ base64 = '' }: { base64?: string | undefined }): Buffer => Buffer.from(base64, 'base64');
