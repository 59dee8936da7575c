import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SetupError } from '../src/lib/errors.js';
import { decodeText } from '../src/lib/files.js';

const PAUSE_MS = 200;

/** Reads a secret from a pipe, or asks for it at the terminal without showing it. A pasted PEM or JSON may span lines. */
export async function askHidden(question: string): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin), 'Standard input');
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: silent, terminal: true, historySize: 0 });
  process.stderr.write(`${question} (it is not shown): `);
  let text = '';
  let pause: NodeJS.Timeout | undefined;
  const isOpen = () =>
    text.trimStart().startsWith('{')
      ? text.split('{').length > text.split('}').length
      : /-----BEGIN(?![^]*-----END)/.test(text);
  try {
    // The lines of one paste come together, so a pause after a line is the end.
    for await (const line of reader) {
      text += `${line}\n`;
      clearTimeout(pause);
      if (!isOpen()) pause = setTimeout(() => (reader.line === '' ? reader.close() : undefined), PAUSE_MS);
    }
    if (text === '') throw new SetupError('Nothing was entered.');
    return text;
  } finally {
    clearTimeout(pause);
    reader.close();
    process.stderr.write('\n');
  }
}

/** Without a terminal nobody can be asked, so `unasked` is the answer, unless another is piped in. */
export async function confirm(question: string, unasked: boolean): Promise<boolean> {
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
    return !isTTY && unasked;
  } finally {
    clearTimeout(pause);
    reader.close();
    process.stdin.destroy();
  }
}
