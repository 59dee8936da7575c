import { at, parseTime, stringAt } from '../../lib/index.js';

interface Challenge {
  code: string;
  text: string | undefined;
  instructions: string | undefined;
  /** On the platform's clock. */
  expiresAt: number;
}

const NOUNS = ['post', 'comment', 'submolt'];

/** The challenge in the reply to a create, in either of its shapes. The flag that should announce it may be absent. */
export function challengeIn(reply: unknown, sentAt: number): Challenge | undefined {
  for (const place of [...NOUNS.map((noun) => `${noun}.verification`), 'verification']) {
    const found = at(reply, place);
    const code = stringAt(found, 'verification_code') ?? stringAt(found, 'code');
    if (code === undefined) continue;
    const defaultLifeMs = at(reply, 'submolt') ? 30_000 : 300_000;
    return {
      code,
      text: stringAt(found, 'challenge_text') ?? stringAt(found, 'challenge'),
      instructions: stringAt(found, 'instructions'),
      expiresAt: parseTime(at(found, 'expires_at')) || sentAt + defaultLifeMs,
    };
  }
  return undefined;
}

/** Whether the reply to a create holds an older item with the same text, in place of a new one. */
export function isExistingItem(reply: unknown): boolean {
  const isFlagged = ['', ...NOUNS.map((noun) => `${noun}.`)].some(
    (prefix) => at(reply, `${prefix}already_existed`) === true,
  );
  return isFlagged || /already said this/i.test(stringAt(reply, 'message') ?? '');
}
