// The forms in which people keep credentials. No message quotes a value.
import { asPasted, isObject, parseJson, SetupError } from '../lib/index.js';

export interface Source {
  /** For messages. */
  name: string;
  text: string;
}

export interface Found {
  /** The keys that lead to it, the last being its own name. None for a value that stands alone. */
  path: string[];
  value: string;
  /** It is one of several settings in a file that other programs may read too. */
  isSetting?: boolean;
}

const PEM = /-----BEGIN [A-Z ]*?(PRIVATE|PUBLIC) KEY-----[^]*?-----END [A-Z ]*KEY-----/g;
/** A shell's, PowerShell's or cmd's assignment, or a label before a colon. A quoted value may span lines. */
const ASSIGNMENT =
  /^[ \t]*(?:export[ \t]+|set[ \t]+|\$env:)?([a-z_][\w. -]{0,60}?)[ \t]*[=:][ \t]*("[^"]*"|'[^']*'|[^\n]*)[^\n]*$/gim;
const COMMENT = /^[ \t]*(#|\/\/).*$/gm;

export function readFormats({ name, text }: Source): Found[] {
  const content = asPasted(text).replace(/[“”]/g, '"').replace(COMMENT, '').trim();
  if (content === '') throw new SetupError(`${name} is empty.`);
  if (content.startsWith('AOIVAULT'))
    throw new SetupError(`${name} is PublishGuard's encrypted vault. Import its plain JSON.`);
  if (/^[{[]/.test(content)) return fromJson(content, name);
  if (content.startsWith('-----BEGIN')) {
    const blocks = [...content.matchAll(PEM)].map(([value, kind = '']) => ({
      path: [`${kind.toLowerCase()}_key`],
      value,
    }));
    if (blocks.length > 0) return blocks;
    throw new SetupError(`${name} is a PEM file that is cut short, or holds no key.`);
  }

  const alone = unwrap(content);
  if (/^[^\s=:,]+={0,2}$/.test(alone)) return [{ path: [], value: alone }];
  const words = alone.replace(/\d+[.):]?|,/g, ' ').trim();
  if (/^[a-z]{3,8}(\s+[a-z]{3,9}){5,}$/i.test(words)) return [{ path: ['mnemonic'], value: words }];
  const codes = alone
    .replace(/^\s*(\d+[.)]|[-*])\s/gm, ' ')
    .split(/[\s,]+/)
    .filter(Boolean);
  if (codes.every((code) => /^[a-z\d]{16}$/i.test(code))) return codes.map((value) => ({ path: [], value }));

  const settings = [...content.replace(/^set "(.*)"$/gim, '$1').matchAll(ASSIGNMENT)].map(
    ([, key = '', value = '']) => ({
      path: [key],
      value: unwrap(/^["']/.test(value) ? value : value.replace(/\s+#.*/, '')),
      isSetting: true,
    }),
  );
  if (settings.length > 0) return settings;
  throw new SetupError(`${name} is not JSON, NAME=value lines, a PEM key, a mnemonic or one bare key.`);
}

const unwrap = (value: string) =>
  value
    .trim()
    .replace(/^(["'`])([^]*)\1[;,]?$/, '$2')
    .trim()
    .replace(/^Bearer\s+/i, '');

function fromJson(content: string, name: string): Found[] {
  const json =
    parseJson(content) ??
    parseJson(content.replace(/,(\s*[}\]])/g, '$1').replace(/(?<=:\s*)-?(NaN|Infinity)\b/g, 'null'));
  if (json === undefined) throw new SetupError(`${name} is not valid JSON. Is it cut short, or is a quote missing?`);
  const found: Found[] = [];
  function walk(node: unknown, path: string[], depth: number): void {
    if (typeof node === 'string' || Number.isSafeInteger(node)) found.push({ path, value: unwrap(String(node)) });
    else if (depth > 0 && Array.isArray(node)) for (const item of node) walk(item, path, depth - 1);
    else if (depth > 0 && isObject(node))
      for (const [key, value] of Object.entries(node)) walk(value, [...path, key], depth - 1);
  }
  walk(json, [], 6);
  return found;
}
