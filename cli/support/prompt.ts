import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SetupError } from '../../src/lib/errors.js';
import { decodeText } from '../../src/lib/files.js';

const PAUSE_MS = 200;

/** Whether the text is the start of a JSON object or a PEM block that has not been closed yet. */
function isIncomplete(text: string): boolean {
  if (text.trimStart().startsWith('{')) return text.split('{').length > text.split('}').length;
  return /-----BEGIN(?![^]*-----END)/.test(text);
}

/** Reads a secret from a pipe, or from the terminal without showing it. A pasted PEM or JSON may span lines. */
export async function promptSecret(question: string): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin), 'Standard input');
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: silent, terminal: true, historySize: 0 });
  process.stderr.write(`${question} (it is not shown): `);
  let text = '';
  let pause: NodeJS.Timeout | undefined;
  const closeUnlessTyping = () => {
    if (reader.line === '') reader.close();
  };
  try {
    // The lines of one paste arrive together, so a pause after a line marks the end of the input.
    for await (const line of reader) {
      text += `${line}\n`;
      clearTimeout(pause);
      if (!isIncomplete(text)) pause = setTimeout(closeUnlessTyping, PAUSE_MS);
    }
    if (text === '') throw new SetupError('Nothing was entered.');
    return text;
  } finally {
    clearTimeout(pause);
    reader.close();
    process.stderr.write('\n');
  }
}

/** Asks a yes-or-no question. Without a terminal it takes a piped answer, or else `nonInteractiveAnswer`. */
export async function confirm(question: string, nonInteractiveAnswer: boolean): Promise<boolean> {
  const { isTTY } = process.stdin;
  const reader = createInterface({
    input: process.stdin,
    output: process.stderr,
    prompt: `${question} [y/N] `,
    terminal: isTTY,
  });
  const pause = isTTY ? undefined : setTimeout(() => reader.close(), PAUSE_MS);
  if (isTTY) reader.prompt();
  try {
    for await (const line of reader) return /^y(es)?$/i.test(line.trim());
    return !isTTY && nonInteractiveAnswer;
  } finally {
    clearTimeout(pause);
    reader.close();
    process.stdin.destroy();
  }
}
