// A write's life. Every change to a record goes through this table, and `Receipts.apply` alone stores the result.
// The events are described in `events.ts`, and what the receipt then says is in `outcomes.ts`.
import { iso } from '../lib/index.js';
import type { TimedEvent, WriteEvent } from './events.js';
import { outcomeOf } from './outcomes.js';
import { newReceiptId, withOutcome, type ReceiptState, type ReceiptSubject } from './receipt.js';
import type { JournalEntry, QueuedRequest, WriteRecord } from './record.js';

/** A receipt's states, and the two before them. A receipt shows both of those as `queued`. */
export type WriteState = 'new' | 'accepted' | ReceiptState;

type Row = Partial<Record<WriteEvent['type'], WriteState>>;

const UNSENT: Row = { held: 'held', queued: 'queued', sending: 'unknown', refused: 'refused' };

/** A reply can come in any state after `sending`, because a read-back may find the write before a slow reply does. */
const REPLY: Row = { replied: 'pending', acknowledged: 'unverifiable', declined: 'failed', rejected: 'rejected' };

/** For a write that the platform is known to have taken. A read-back that shows nothing new leaves it in `state`. */
const taken = (state: WriteState): Row => ({
  ...REPLY,
  seen: 'verified',
  altered: 'altered',
  challenged: 'needs_action',
  waiting: 'pending',
  missing: 'failed',
  removed: 'failed',
  unverifiable: 'unverifiable',
  inconclusive: 'pending',
  answered: state,
  deferred: state,
  abandoned: state,
});

/** For each state, the events that can happen in it and the state that each leads to. Any other event is illegal. */
export const TRANSITIONS: Record<WriteState, Row> = {
  /** Where every write starts. It is not stored, and nobody knows its id. */
  new: { ...UNSENT, accepted: 'accepted' },

  /** In: its caller had to be answered while it waited for a slot. Only its own request can send it. */
  accepted: { ...UNSENT, cancelled: 'cancelled' },

  /** In: it was blocked and may wait, it was approved, or a try had no effect. The outbox sends it. */
  queued: { ...UNSENT, cancelled: 'cancelled', expired: 'cancelled' },

  /** In: the policy wants approval. Out: the operator decides, the caller cancels, time runs out, or the store failed its request. */
  held: { approved: 'queued', denied: 'cancelled', cancelled: 'cancelled', expired: 'cancelled', refused: 'refused' },

  /**
   * In: `sending`, which is on disk before the first byte leaves. So this is what a crash or a lost reply leaves behind.
   * Out: the reply, or a search that finds the write. Postern never sends it again on a guess: `sending`, `queued` and
   * `refused` come only from its sender, when that knows that the try had no effect.
   */
  unknown: {
    ...REPLY,
    lost: 'unknown',
    matched: 'pending',
    unmatched: 'unknown',
    inconclusive: 'unknown',
    deferred: 'unknown',
    abandoned: 'unknown',
    sending: 'unknown',
    queued: 'queued',
    refused: 'refused',
  },

  /** In: the platform took it, and no read-back has shown it yet. Out: a read-back. */
  pending: taken('pending'),

  /** In: the platform hides it until the agent answers a challenge. Out: a read-back. */
  needs_action: taken('needs_action'),

  /** In: the platform took it, and there is no way to check. Out: only a check that somebody asks for. */
  unverifiable: taken('unverifiable'),

  /** In: a read-back showed it as sent. Out: a later check. One that cannot tell does not take that back. */
  verified: { ...taken('verified'), unverifiable: 'verified', inconclusive: 'verified' },

  /** The same, when the platform shows it changed. */
  altered: { ...taken('altered'), unverifiable: 'altered', inconclusive: 'altered' },

  /** In: the platform reported success and does not show it. Out: it appears late. */
  failed: { ...taken('failed'), inconclusive: 'failed' },

  /** Final: the platform turned it down. */
  rejected: {},

  /** Final: Postern did not send it, or knows that its try had no effect. */
  refused: {},

  /** Final: it was cancelled, denied or expired before it was sent. */
  cancelled: {},
};

export function stateOf({ receipt, request, isDraft }: WriteRecord): WriteState {
  if (isDraft) return 'new';
  return receipt.state === 'queued' && !request ? 'accepted' : receipt.state;
}

/** Whether a read-back could change the record. Every state that has one takes the event `inconclusive`. */
export const canBeChecked = (record: WriteRecord): boolean => 'inconclusive' in TRANSITIONS[stateOf(record)];

/** The record after these events, or `undefined` if one of them is illegal. Pure. */
export function transition(record: WriteRecord, ...events: TimedEvent[]): WriteRecord | undefined {
  let current = record;
  for (const event of events) {
    const next = TRANSITIONS[stateOf(current)][event.type];
    if (next === undefined) return undefined;
    const state = next === 'accepted' || next === 'new' ? 'queued' : next;
    const receipt = withOutcome(current.receipt, state, outcomeOf(current, event, state), iso(event.at));
    current = { receipt, request: requestAfter(current, event), journal: journalAfter(current, event) };
  }
  return current;
}

/** The record of a write that has just arrived. */
export function draftRecord(subject: Omit<ReceiptSubject, 'id' | 'created_at'>, now: number): WriteRecord {
  const receipt = { ...subject, id: newReceiptId(now), created_at: iso(now) };
  return { receipt: withOutcome(receipt, 'queued', {}, iso(now)), isDraft: true };
}

function requestAfter({ request }: WriteRecord, event: WriteEvent): QueuedRequest | undefined {
  if (event.type === 'approved') return request && { ...request, isApproved: true };
  return 'request' in event ? event.request : undefined;
}

function journalAfter({ journal }: WriteRecord, event: WriteEvent): JournalEntry | undefined {
  if (event.type === 'sending') return event.journal;
  if (!journal || event.type === 'queued' || event.type === 'refused') return undefined;
  if (event.type === 'answered') return { ...journal, answered: event.isAccepted || journal.answered === true };
  if (event.type === 'replied') return { ...journal, reply: event.reply, awaits: event.awaits };
  return 'reply' in event ? { ...journal, reply: event.reply } : journal;
}
