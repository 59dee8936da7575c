import { Parser } from 'htmlparser2';
import { header } from '../kit/http.js';
import { at, parseJson } from '../lib/json.js';
import type { Fetched } from './fetch.js';

/** What a person sees of a page. */
export interface View {
  title: string;
  headings: string[];
  /** All visible text, a block to a line. */
  lines: string[];
  /** The same without menus, side bars and footers. */
  content: string[];
  hasScripts: boolean;
  hasPasswordField: boolean;
  /** Where a `<meta>` refresh sends the browser. */
  refreshesTo?: string | undefined;
}

const UNSEEN = new Set(['script', 'style', 'template', 'noscript', 'svg', 'iframe', 'select', 'title']);
const FURNITURE = new Set(['nav', 'footer', 'aside']);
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
  const plain = (lines: string[], headings: string[] = []): View => {
    const content = lines.map(tidy).filter(Boolean);
    return { title: '', headings, lines: content, content, hasScripts: false, hasPasswordField: false };
  };
  if (/html/i.test(type) || (type === '' && /^\s*</.test(text))) return readHtml(text);
  const json = parseJson(text);
  if (typeof json !== 'object') return plain(text.split('\n'));
  const errors = ['error', 'error.message', 'message', 'detail'].map((path) => at(json, path));
  return plain(
    strings(json),
    errors.filter((words) => typeof words === 'string'),
  );
}

function strings(json: unknown): string[] {
  const [found, queue] = [[] as string[], [json]];
  for (const value of queue) {
    if (typeof value === 'string') found.push(value);
    else if (typeof value === 'object' && value) for (const inner of Object.values(value)) queue.push(inner);
  }
  return found;
}

/** In the order of the HTML standard: a byte order mark, the header, then a `<meta>` near the start. */
function decode(body: Buffer, type: string): string {
  const marked = { efbb: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' }[body.toString('hex', 0, 2)];
  const inHeader = /charset\s*=\s*["']?([\w-]+)/i.exec(type)?.[1];
  const inPage = /<meta[^>]+charset\s*=\s*["']?([\w-]+)/i.exec(body.toString('latin1', 0, 4096))?.[1];
  for (const charset of [marked, inHeader, inPage]) {
    try {
      if (charset) return new TextDecoder(charset).decode(body);
    } catch {
      // A name that is not known is passed over, as browsers do.
    }
  }
  return body.toString();
}

function readHtml(html: string): View {
  const seen: View = { title: '', headings: [], lines: [], content: [], hasScripts: false, hasPasswordField: false };
  const usual = { name: '', isUnseen: false, isFurniture: false, isHeading: false };
  const open = [usual];
  const top = () => open.at(-1) ?? usual;
  let line = '';

  function endLine(): void {
    const text = tidy(line);
    line = '';
    if (!text) return;
    seen.lines.push(text);
    if (!top().isFurniture) seen.content.push(text);
    if (top().isHeading && !top().isFurniture) seen.headings.push(text);
  }

  const parser: Parser = new Parser({
    onopentag(name, { hidden, style = '', type, content = '', 'http-equiv': equivalent }) {
      if (!INLINE.has(name)) endLine();
      const isHidden = hidden !== undefined || /display\s*:\s*none|visibility\s*:\s*hidden/i.test(style);
      const { isUnseen, isFurniture, isHeading } = top();
      open.push({
        name: name === 'title' && isUnseen ? '' : name,
        isUnseen: isUnseen || isHidden || UNSEEN.has(name),
        isFurniture: isFurniture || FURNITURE.has(name),
        isHeading: isHeading || /^h[12]$/.test(name),
      });
      seen.hasScripts ||= name === 'script';
      seen.hasPasswordField ||=
        name === 'input' && type?.toLowerCase() === 'password' && !top().isUnseen && !isFurniture;
      if (name === 'meta' && !isUnseen && equivalent?.toLowerCase() === 'refresh')
        seen.refreshesTo = /url\s*=\s*['"]?([^'"]+)/i.exec(content)?.[1];
      if (open.length > MAX_DEPTH) parser.pause();
    },
    ontext(text) {
      if (top().name === 'title') seen.title += text;
      else if (!top().isUnseen) line += text;
    },
    onclosetag(name) {
      if (!INLINE.has(name)) endLine();
      open.pop();
    },
  });
  parser.end(html);
  endLine();
  return { ...seen, title: tidy(seen.title) };
}
