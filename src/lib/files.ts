import { randomUUID } from 'node:crypto';
import { closeSync, fsyncSync, linkSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, reason, SetupError } from './errors.js';

/** Decodes text as editors and shells save it: UTF-8 or UTF-16, with or without a byte order mark. */
export function decodeExactly(bytes: Buffer, name: string): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) encoding = 'utf-16le';
  else if ((first === 0xfe && second === 0xff) || (first === 0 && second)) encoding = 'utf-16be';
  // A stray legacy byte, usually in a comment, becomes U+FFFD. In a key or a setting it fails that value's own check.
  const text = new TextDecoder(encoding).decode(bytes);
  if (text.includes('\0')) throw new SetupError(`${name} is not a text file in UTF-8 or UTF-16.`);
  return text;
}

/** The same, with every kind of line end as LF. */
export const decodeText = (bytes: Buffer, name: string): string => decodeExactly(bytes, name).replace(/\r\n?/g, '\n');

export function readBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new SetupError(`Cannot read ${path}: ${reason(error)}.`);
  }
}

export const readText = (path: string): string => decodeText(readBytes(path), path);

export function makePrivateFolder(path: string): void {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new SetupError(`Cannot create the folder ${path}: ${reason(error)}.`);
  }
}

/** Creates a 0600 file whole or not at all. A file that is already there is left as it is, and gives false. */
export function createPrivateFile(path: string, content: string): boolean {
  makePrivateFolder(dirname(path));
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    writeFileSync(draft, content, { mode: 0o600, flag: 'wx', flush: true });
    // Unlike a rename, a link fails rather than replace what another process has just written.
    try {
      linkSync(draft, path);
    } catch (error) {
      if (errorCode(error) === 'EEXIST') throw error;
      // Some file systems, such as a USB stick's, have no links.
      writeFileSync(path, content, { mode: 0o600, flag: 'wx', flush: true });
    }
    syncFolder(dirname(path));
    return true;
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw new SetupError(`Cannot write ${path}: ${reason(error)}.`);
    return false;
  } finally {
    rmSync(draft, { force: true });
  }
}

function syncFolder(path: string): void {
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}

/** Undoes what copying from a web page or a chat does: a code fence around the text, and spaces that do not break. */
export function asPasted(text: string): string {
  const plain = text.replace(/[\u00a0\u202f]/g, ' ').replace(/[\u200b\ufeff]/g, '');
  return /^\s*```/.test(plain) ? plain.replace(/^[ \t]*```.*$/gm, '') : plain;
}
