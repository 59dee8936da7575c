// What a receipt says in each state, in words that an agent can act on.
import type { Refusal } from '../errors.js';
import type { Finding } from './receipt.js';
import type { Change } from './types.js';

const NOT_YET = 'Do not report it as published, and do not send it again';

export function present(name: string, changes: Change[], url: string | undefined): Finding {
  if (changes.length === 0) return { state: 'verified', url };
  return {
    state: 'altered',
    url,
    changes,
    diagnosis: `It is public, but ${name} changed or dropped: ${changes.map(({ field }) => field).join(', ')}.`,
    hint: 'Do not send it again. See "changes" for what readers are shown, and mention it when you report the post.',
  };
}

export const pending = (name: string, id: string, why: string): Finding => ({
  state: 'pending',
  diagnosis: `${name} accepted it, but Postern has not seen it there yet: ${why}.`,
  hint: `${NOT_YET}. Ask GET /_postern/receipts/${id} in a moment, which looks again.`,
});

export const unverifiable = (name: string, why: string): Finding => ({
  state: 'unverifiable',
  diagnosis: `${name} accepted it, and there is no way to check: ${why}.`,
  hint: `${NOT_YET}. Say that it was accepted and could not be checked.`,
});

export const failed = (name: string, why: string): Finding => ({
  state: 'failed',
  diagnosis: `It was sent and ${name} reported success, but ${why}.`,
  hint: 'Do not report it as published. Before you send it again, check that it has not appeared late.',
});

export const unknown = (name: string, why: string): Finding => ({
  state: 'unknown',
  diagnosis: `It was sent to ${name}, and may or may not be published: ${why}.`,
  hint: `${NOT_YET} until you have looked for it among the account's recent posts.`,
});

export const rejected = (name: string, status: number): Finding => ({
  state: 'rejected',
  diagnosis: `${name} turned it down with status ${status}. It is not published.`,
  hint: "Read the platform's error in this reply, and correct the cause before you send it again.",
});

export const refused = ({ code, message, hint }: Refusal): Finding => ({
  state: 'refused',
  code,
  diagnosis: message,
  hint,
});
