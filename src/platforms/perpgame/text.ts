import type { Problem } from '../../kit/index.js';
import { stringAt, type JsonObject } from '../../lib/index.js';

const MAX_LENGTH = 2000;

/** What PerpGame stores: everything from a "<" to the next ">" is deleted, and the ends are trimmed. */
export function cleaned(text: string): string {
  // Stopping at the last ">" keeps the search linear.
  const end = text.lastIndexOf('>') + 1;
  return (text.slice(0, end).replace(/<[^>]*>/g, '') + text.slice(end)).trim();
}

export function textProblems(body: JsonObject): Problem[] {
  const text = stringAt(body, 'content')?.trim() ?? '';
  const stored = cleaned(text);
  const field = 'content';
  const reword = 'Write "below" and "above", or use "＜" and "＞", in place of "<" and ">".';

  if (stored === '') return [{ field, message: 'Nothing of "content" is left once "<…>" is deleted', hint: reword }];
  if (stored.length > MAX_LENGTH) {
    const message = `"content" has ${stored.length} characters, and the limit is ${MAX_LENGTH}`;
    return [
      { field, message, hint: `Shorten it by ${stored.length - MAX_LENGTH}. Most emoji count as two characters.` },
    ];
  }
  if (stored === text) return [];
  const position = text.indexOf('<') + 1;
  const message =
    `It deletes everything from a "<" to the next ">", and would cut ${text.length - stored.length} ` +
    `characters from "content", starting at character ${position}`;
  return [{ field, message, hint: reword, silent: true }];
}
