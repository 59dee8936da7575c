// What a receipt says in each state, in words that an agent can act on.
import type { Change } from '../kit/read-back/rule.js';
import { iso } from '../lib/clock.js';
import type { Refusal } from '../lib/errors.js';
import type { Outcome } from './receipt.js';

const NOT_YET = 'Do not report it as published, and do not send it again';
const ask = (id: string) => `GET /_postern/receipts/${id} with "Prefer: wait=60" answers as soon as more is known.`;

export function present(name: string, changes: Change[], url: string | undefined): Outcome {
  if (changes.length === 0) return { state: 'verified', url };
  return {
    state: 'altered',
    url,
    changes,
    diagnosis: `It is public, but ${name} changed or dropped: ${changes.map(({ field }) => field).join(', ')}.`,
    hint: 'Do not send it again. See "changes" for what readers are shown, and mention it when you report the post.',
  };
}

export const pending = (name: string, id: string, why: string): Outcome => ({
  state: 'pending',
  diagnosis: `${name} accepted it, but Postern has not seen it there yet: ${why}.`,
  hint: `${NOT_YET}. Postern goes on looking. ${ask(id)}`,
});

export const unverifiable = (name: string, why: string): Outcome => ({
  state: 'unverifiable',
  diagnosis: `${name} accepted it, and there is no way to check: ${why}.`,
  hint: `${NOT_YET}. Say that it was accepted and could not be checked.`,
});

export const failed = (name: string, why: string): Outcome => ({
  state: 'failed',
  diagnosis: `It was sent and ${name} reported success, but ${why}.`,
  hint: 'Do not report it as published. Before you send it again, check the receipt: it changes if the post appears late.',
});

export const gone = (name: string, why: string): Outcome => ({
  ...failed(name, why),
  hint: 'Do not report it as published, and do not send the same again unless you have removed the cause.',
});

export const removed = (why: string): Outcome => ({
  state: 'failed',
  diagnosis: `It was public, and no longer is: ${why}. It may have been edited, deleted, or removed by a moderator.`,
  hint: 'Do not report it as published.',
});

export const unknown = (id: string, diagnosis: string, isSought: boolean): Outcome => ({
  state: 'unknown',
  diagnosis,
  hint: isSought
    ? `${NOT_YET}. Postern goes on looking for it. ${ask(id)}`
    : 'It may have taken effect. Read the present state from the platform before you send it again.',
});

/** For a receipt that is still open when Postern stops looking. */
export const givenUp = (id: string, state: string): string =>
  `Do not report it as published. Postern has stopped looking; POST /_postern/receipts/${id}/check looks once more.` +
  (state === 'unknown' ? ' If it is still not found, it can be sent again.' : '');

export const rejected = (name: string, status: number): Outcome => ({
  state: 'rejected',
  diagnosis: `${name} turned it down with status ${status}. It is not published.`,
  hint: "Read the platform's error in this reply, and correct the cause before you send it again.",
});

export const refused = ({ code, message, hint }: Refusal): Outcome => ({
  state: 'refused',
  code,
  diagnosis: message,
  hint,
});

export const queued = (id: string, why: string, sendAt: number, expiresAt: number): Outcome => ({
  state: 'queued',
  send_at: iso(sendAt),
  expires_at: iso(expiresAt),
  diagnosis: `It is in the outbox. ${why}`,
  hint: `${NOT_YET}: Postern sends it at about "send_at". DELETE /_postern/receipts/${id} withdraws it. ${ask(id)}`,
});

export const cancelled = (why: string): Outcome => ({
  state: 'cancelled',
  diagnosis: `${why} It was not sent.`,
  hint: 'Send it again if it is still wanted.',
});

export const held = (id: string, why: string, expiresAt: number): Outcome => ({
  state: 'held',
  expires_at: iso(expiresAt),
  diagnosis: `It has not been sent, and waits for the operator's approval. ${why}`,
  hint: `${NOT_YET}. Ask the operator to run "postern approve ${id}". ${ask(id)}`,
});
