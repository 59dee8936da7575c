import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type Document } from 'yaml';
import type { Catalog } from '../kit/index.js';
import { asPasted, keyOf, readText, reason, SetupError } from '../lib/index.js';
import { confined } from './sandbox.js';
import { configSchema, type Config } from './schema.js';

const NAMES = ['postern.yaml', 'postern.yml', 'postern.json'];

/** The named file, else the one in the data folder, if there is one. */
export function configFileOf(home: string, file?: string): string | undefined {
  const found = file === undefined ? NAMES.map((name) => join(home, name)).filter(existsSync) : [file];
  if (found.length > 1) throw new SetupError(`There is more than one config file: ${found.join(', ')}. Keep one.`);
  return found[0];
}

/** Without a file, it gives the defaults. */
export function loadConfig(catalog: Catalog, home: string, file?: string): Config {
  const path = configFileOf(home, file);
  const config = path === undefined ? parseConfig(catalog, {}) : parseConfigText(catalog, path, readText(path)).config;
  return confined(config, home);
}

/** `value` is the file's content before it was checked: `null` if that is only comments and space. */
export function parseConfigText(catalog: Catalog, path: string, text: string): { config: Config; value: unknown } {
  // JSON is YAML too.
  const lineCounter = new LineCounter();
  const document = parseDocument(asPasted(text), { merge: true, lineCounter });
  let value: unknown;
  try {
    if (document.errors[0]) throw document.errors[0];
    value = document.toJS();
  } catch (error) {
    // The lines after the first quote the file.
    throw new SetupError(`${path} is not valid YAML or JSON: ${reason(error).replace(/:?\n.*/s, '')}.`);
  }
  const where = (keys: unknown[]) => `line ${lineCounter.linePos(offsetOf(document, keys)).line}, `;
  return { config: parseConfig(catalog, value, path, where), value };
}

export function parseConfig(
  catalog: Catalog,
  value: unknown,
  source = 'The config',
  where: (keys: unknown[]) => string = () => '',
): Config {
  const { data, error } = configSchema(catalog).safeParse(value);
  if (data) return data;
  const faults = error.issues.map(
    (issue) => `  ${where([...issue.path, keyOf(issue)])}${issue.path.join('.') || 'top level'}: ${issue.message}`,
  );
  throw new SetupError(`${source} is not valid:\n${faults.join('\n')}`);
}

/** Where the deepest of `keys` that is in the file stands. */
function offsetOf(document: Document, keys: unknown[]): number {
  let [node, offset]: [unknown, number] = [document.contents, 0];
  for (const key of keys) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    const item: unknown = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
    const mark = pair?.key ?? item;
    if (!isNode(mark)) break;
    [node, offset] = [pair ? pair.value : item, mark.range?.[0] ?? offset];
  }
  return offset;
}
