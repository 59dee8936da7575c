import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SetupError } from '../src/errors.js';
import { decodeText } from '../src/lib/files.js';

/** Reads a secret from a pipe, or asks for it at the terminal without showing it. A pasted PEM or JSON may span lines. */
export async function askHidden(question: string): Promise<string> {
  if (!process.stdin.isTTY) return decodeText(await buffer(process.stdin), 'Standard input');
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: silent, terminal: true, historySize: 0 });
  process.stderr.write(`${question} (it is not shown): `);
  let text = '';
  try {
    for await (const line of reader) {
      text += `${line}\n`;
      const isOpen = text.trimStart().startsWith('{')
        ? text.split('{').length > text.split('}').length
        : /-----BEGIN(?![^]*-----END)/.test(text);
      if (!isOpen) return text;
    }
    throw new SetupError('Nothing was entered.');
  } finally {
    reader.close();
    process.stderr.write('\n');
  }
}

export async function confirm(question: string): Promise<boolean> {
  const reader = createInterface({ input: process.stdin, output: process.stderr, prompt: `${question} [y/N] ` });
  reader.prompt();
  try {
    for await (const line of reader) return /^y(es)?$/i.test(line.trim());
    return false;
  } finally {
    reader.close();
  }
}
