import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { reason, SetupError } from '../errors.js';
import { decodeText, readText } from '../lib/files.js';
import type { Platform } from '../platforms/types.js';
import type { Source } from './material.js';

const MAX_BYTES = 1024 * 1024;

/** Reads what the operator named: files, folders, or `-` for standard input. */
export async function readSources(
  platform: Platform,
  paths: string[],
  stdin: NodeJS.ReadableStream,
): Promise<Source[]> {
  const sources: Source[] = [];
  for (const path of new Set(paths)) {
    if (path === '-') sources.push({ name: 'standard input', text: decodeText(await buffer(stdin), 'Standard input') });
    else sources.push(...filesAt(platform, path).map((file) => ({ name: file, text: readText(file) })));
  }
  return sources;
}

function filesAt({ credential }: Platform, path: string): string[] {
  let stats;
  try {
    stats = statSync(path);
  } catch (error) {
    // Someone who passes the key itself must not see it printed into a log.
    if (!/[./\\]/.test(path) && path.length >= 32) {
      throw new SetupError('That is not a file. Secrets are not taken as arguments: use a file, or "-" and a pipe.');
    }
    throw new SetupError(`Cannot read ${path}: ${reason(error)}.`);
  }
  if (!stats.isDirectory()) {
    if (stats.size > MAX_BYTES) throw new SetupError(`${path} is too large to be a credential file.`);
    return [path];
  }
  const files = credential.files.map((name) => join(path, name)).filter(existsSync);
  if (files.length === 0) throw new SetupError(`The folder ${path} holds no ${credential.files.join(' or ')}.`);
  return files;
}
