import { Parser } from 'htmlparser2';
import { header } from '../kit/index.js';
import { at, parseJson } from '../lib/index.js';
import type { Fetched } from './fetch.js';

/** What a person sees of a page. */
export interface View {
  title: string;
  headings: string[];
  /** All visible text, one line for each block. */
  lines: string[];
  /** The same without menus, side bars and footers. */
  content: string[];
  hasScripts: boolean;
  hasPasswordField: boolean;
  /** Where a `<meta>` refresh sends the browser. */
  refreshesTo?: string | undefined;
}

const INVISIBLE = new Set(['script', 'style', 'template', 'noscript', 'svg', 'iframe', 'select', 'title']);
const BOILERPLATE = new Set(['nav', 'footer', 'aside']);
const INLINE = new Set(
  'a abbr b bdi cite code del em font i ins kbd mark q s small span strong sub sup time u wbr'.split(' '),
);
/** Browsers stop nesting at about this depth, and the parser gets slow far beyond it. */
const MAX_DEPTH = 512;

export const tidy = (text: string): string =>
  text
    .replace(/[\u00ad\u200b\ufeff]/g, '')
    .replace(/\s+/g, ' ')
    .trim();

export function view(page: Fetched): View {
  const type = header(page, 'content-type') ?? '';
  const text = decode(page.body, type);
  const textView = (lines: string[], headings: string[] = []): View => {
    const content = lines.map(tidy).filter(Boolean);
    return { title: '', headings, lines: content, content, hasScripts: false, hasPasswordField: false };
  };
  if (/html/i.test(type) || (type === '' && /^\s*</.test(text))) return readHtml(text);
  const json = parseJson(text);
  if (typeof json !== 'object') return textView(text.split('\n'));
  const errors = ['error', 'error.message', 'message', 'detail'].map((path) => at(json, path));
  return textView(
    stringsIn(json),
    errors.filter((words) => typeof words === 'string'),
  );
}

function stringsIn(json: unknown): string[] {
  const found: string[] = [];
  const queue = [json];
  for (const value of queue) {
    if (typeof value === 'string') found.push(value);
    else if (typeof value === 'object' && value) for (const inner of Object.values(value)) queue.push(inner);
  }
  return found;
}

/** In the order of the HTML standard: a byte order mark, the header, then a `<meta>` near the start. */
function decode(body: Buffer, type: string): string {
  const fromBom = { efbb: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }[body.toString('hex', 0, 2)];
  const inHeader = /charset\s*=\s*["']?([\w-]+)/i.exec(type)?.[1];
  const inPage = /<meta[^>]+charset\s*=\s*["']?([\w-]+)/i.exec(body.toString('latin1', 0, 4096))?.[1];
  for (const charset of [fromBom, inHeader, inPage]) {
    try {
      if (charset) return new TextDecoder(charset).decode(body);
    } catch {
      // An unknown charset is skipped, as in browsers.
    }
  }
  return body.toString();
}

function readHtml(html: string): View {
  const result: View = { title: '', headings: [], lines: [], content: [], hasScripts: false, hasPasswordField: false };
  const root = { name: '', isInvisible: false, isBoilerplate: false, isHeading: false };
  const stack = [root];
  const top = () => stack.at(-1) ?? root;
  let line = '';

  function endLine(): void {
    const text = tidy(line);
    line = '';
    if (!text) return;
    result.lines.push(text);
    if (!top().isBoilerplate) result.content.push(text);
    if (top().isHeading && !top().isBoilerplate) result.headings.push(text);
  }

  const parser: Parser = new Parser({
    onopentag(name, { hidden, style = '', type, content = '', 'http-equiv': equivalent }) {
      if (!INLINE.has(name)) endLine();
      const isHidden = hidden !== undefined || /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style);
      const { isInvisible, isBoilerplate, isHeading } = top();
      stack.push({
        // A <title> inside an invisible element, such as an <svg>, is not the page's title.
        name: name === 'title' && isInvisible ? '' : name,
        isInvisible: isInvisible || isHidden || INVISIBLE.has(name),
        isBoilerplate: isBoilerplate || BOILERPLATE.has(name),
        isHeading: isHeading || /^h[12]$/.test(name),
      });
      result.hasScripts ||= name === 'script';
      const isPasswordField = name === 'input' && type?.toLowerCase() === 'password';
      result.hasPasswordField ||= isPasswordField && !top().isInvisible && !isBoilerplate;
      if (name === 'meta' && !isInvisible && equivalent?.toLowerCase() === 'refresh')
        result.refreshesTo = /url\s*=\s*['"]?([^'"]+)/i.exec(content)?.[1];
      if (stack.length > MAX_DEPTH) parser.pause();
    },
    ontext(text) {
      if (top().name === 'title') result.title += text;
      else if (!top().isInvisible) line += text;
    },
    onclosetag(name) {
      if (!INLINE.has(name)) endLine();
      stack.pop();
    },
  });
  parser.end(html);
  endLine();
  return { ...result, title: tidy(result.title) };
}
