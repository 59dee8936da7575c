import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseDocument } from 'yaml';
import { reason, SetupError } from '../errors.js';
import { readText } from '../lib/files.js';
import type { Platform } from '../platforms/types.js';
import { configSchema, type Config } from './schema.js';

const NAMES = ['postern.yaml', 'postern.yml', 'postern.json'];

/** Reads the named file, else the one in the data folder, else gives the defaults. */
export function loadConfig(platforms: readonly Platform[], home: string, file?: string): Config {
  const found = file === undefined ? NAMES.map((name) => join(home, name)).filter(existsSync) : [file];
  if (found.length > 1) throw new SetupError(`There is more than one config file: ${found.join(', ')}. Keep one.`);
  const [path] = found;
  return path === undefined ? parseConfig(platforms, {}) : parseConfig(platforms, readYaml(path), path);
}

export function parseConfig(platforms: readonly Platform[], value: unknown, source = 'The config'): Config {
  const { data, error } = configSchema(platforms).safeParse(value);
  if (data) return data;
  const faults = error.issues.map(({ path, message }) => `  ${path.join('.') || 'top level'}: ${message}`);
  throw new SetupError(`${source} is not valid:\n${faults.join('\n')}`);
}

/** JSON is YAML too. */
function readYaml(path: string): unknown {
  const document = parseDocument(readText(path), { merge: true });
  try {
    if (document.errors[0]) throw document.errors[0];
    return document.toJS();
  } catch (error) {
    // The lines after the first quote the file.
    throw new SetupError(`${path} is not valid YAML or JSON: ${reason(error).replace(/:?\n.*/s, '')}.`);
  }
}
