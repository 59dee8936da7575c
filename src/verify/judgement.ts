import { tidy } from './view.js';

export interface Judgement {
  verified: boolean;
  /** Null when no answer came. */
  status_code: number | null;
  diagnosis: string;
  hint: string;
}

export const yes = (status: number, diagnosis: string): Judgement => ({
  verified: true,
  status_code: status,
  diagnosis,
  hint: 'The link can be reported.',
});

export const no = (status: number | null, diagnosis: string, hint: string): Judgement => ({
  verified: false,
  status_code: status,
  diagnosis,
  hint,
});

export function statusFinding(status: number): Judgement {
  if (status === 404 || status === 410)
    return no(status, `It is not there: the answer is ${status}.`, 'Do not report this link.');
  if (status === 401 || status === 403) {
    const diagnosis = `Cannot tell: the site answers ${status} to a visitor who is not logged in.`;
    return no(status, diagnosis, 'It may be private, or the site may block programs.');
  }
  const isTemporary = status === 429 || status >= 500;
  const hint = isTemporary ? 'Try again in a minute.' : 'Check the URL.';
  return no(status, `Cannot tell: the site answers ${status}.`, hint);
}

/** Letter case, spacing, and the kind of quotes and dashes do not matter: sites change all of them. */
export function containsText(lines: string[], expected: string): boolean {
  const normalize = (text: string) =>
    tidy(text)
      .normalize('NFKC')
      .toLowerCase()
      .replace(/[‘’]/g, "'")
      .replace(/[“”]/g, '"')
      .replace(/[–—]/g, '-')
      .replace(/\s/g, '');
  return normalize(lines.join(' ')).includes(normalize(expected));
}

export function checkText(status: number, lines: string[], expected: string): Judgement {
  if (containsText(lines, expected)) return yes(status, 'It is there, with the expected text.');
  const hint = 'Check the link. If the site renders Markdown, expect a plain phrase.';
  return no(status, 'Something is there, but not the expected text.', hint);
}
