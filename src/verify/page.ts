import { randomInt } from 'node:crypto';
import type { Fetched } from './fetch.js';
import { checkText, holds, no, statusFinding, yes, type Judgement } from './judgement.js';
import { isLoginPath, saysLoading, saysLogin, saysMissing, titleSaysMissing } from './phrases.js';
import { view, type View } from './view.js';

/** A page with more text of its own than this is an article, whatever its heading says. */
const NOTICE_LENGTH = 400;
const HOME = /^\/([a-z]{2}(-[a-z]{2})?\/?|home\/?|index\.\w+)?$/i;

/** Judges any web page by what a person would see there. */
export async function judgePage(
  url: URL,
  expect: string | undefined,
  get: (url: URL) => Promise<Fetched>,
): Promise<Judgement> {
  const page = await get(url);
  const { status } = page;
  if (status < 200 || status >= 300) return statusFinding(status);
  const seen = view(page);
  if (/^#!?\//.test(url.hash)) return shell(status);

  const end = URL.parse(seen.refreshesTo ?? '', page.url.href) ?? page.url;
  const hasMoved =
    end.pathname.replace(/\/$/, '') !== url.pathname.replace(/\/$/, '') || (url.search !== '' && end.search === '');
  if (hasMoved && HOME.test(end.pathname) && !(HOME.test(url.pathname) && url.search === '')) {
    return no(status, 'It redirects to the home page.', 'The site has no such page. Do not report this link.');
  }
  const isLogin = seen.hasPasswordField && [seen.title, ...seen.headings].some(saysLogin);
  if ((hasMoved && isLoginPath(end.pathname)) || (isLogin && (hasMoved || length(seen.content) < NOTICE_LENGTH))) {
    return no(status, 'It leads to a login page.', 'The public cannot see it. It may be private, or may not exist.');
  }

  const madeUp = siblingOf(url);
  const sibling = madeUp && (await get(madeUp).catch(() => undefined));
  if (hasMoved && sibling?.url.pathname === page.url.pathname && sibling.url.search === page.url.search) {
    return no(status, 'It redirects to the same page as a made-up address beside it.', 'Do not report this link.');
  }
  const other = sibling && view(sibling);
  const own = madeUp && other ? ownLines(seen, url, other, madeUp) : seen.content;
  const isLikeSibling = sibling !== undefined && sibling.url.href !== page.url.href && own.length === 0;
  const hasExpected =
    expect !== undefined && holds(own, expect) && !own.some((line) => saysMissing(line) && holds([line], expect));

  const isNotice = length(own) < NOTICE_LENGTH;
  const claimsMissing = titleSaysMissing(seen.title) || seen.headings.some(saysMissing);
  // A site that answers 200 for anything gives its missing pages one title, whatever else it fills them with.
  const sharesTitle = sibling?.status === 200 && other?.title === seen.title && other.headings[0] === seen.headings[0];
  const saysItTwice =
    titleSaysMissing(seen.title) && seen.headings.some(saysMissing) && !own.some((line) => line.length > 200);
  // Further down, such a line is about a comment, and a bare number is a count.
  const opensWithIt = seen.content
    .slice(0, 3)
    .some((line, index) => saysMissing(line) && (index === 0 || !/^\d+$|comment|댓글/i.test(line)));
  const isMissing = claimsMissing ? isNotice || sharesTitle || saysItTwice : isNotice && opensWithIt;
  if (isMissing && !hasExpected) {
    return no(
      status,
      `It answers ${status}, but the page says that there is no such thing.`,
      'Do not report this link.',
    );
  }
  if (seen.hasScripts && (seen.content.every(saysLoading) || isLikeSibling)) return shell(status);
  if (isLikeSibling)
    return no(
      status,
      'It shows the same as a made-up address beside it.',
      'It is probably not there. Do not report this link.',
    );
  if (seen.lines.length === 0 && !/<(img|video|audio)\b/i.test(page.body.toString('latin1'))) {
    return no(status, 'The page is empty.', 'Do not report this link.');
  }
  return expect === undefined
    ? yes(status, 'The page is there, with content of its own.')
    : checkText(status, [seen.title, ...seen.lines], expect);
}

const shell = (status: number) =>
  no(
    status,
    'Cannot tell: the page is an empty shell that scripts fill in.',
    "Check it through the site's API, or in a browser.",
  );

const length = (lines: string[]) => lines.reduce((sum, line) => sum + line.length, 0);

/** An address of the same form that names nothing. Every part that may be the id is changed. */
function siblingOf(url: URL): URL | undefined {
  const pick = (from: string, count: number) =>
    Array.from({ length: count }, () => from[randomInt(from.length)]).join('');
  const scramble = (part: string) =>
    part.replace(/^(.*?)(\.[a-z]{2,5})?$/s, (_, stem: string, suffix: string | undefined) => {
      if (/^\d+$/.test(stem)) return `9${pick('0123456789', Math.max(stem.length, 8))}${suffix ?? ''}`;
      const isHex = /^[\da-f-]{16,}$/i.test(stem);
      return (
        (isHex ? stem.replace(/[^-]/g, () => pick('0123456789abcdef', 1)) : pick('abcdefghijkmnpqrstuvwxyz', 14)) +
        (suffix ?? '')
      );
    });
  const sibling = new URL(url);
  const parts = url.pathname.split('/');
  const last = parts.findLastIndex(Boolean);
  const ids = [...url.searchParams].filter(([name]) => /^(p|v|no|idx|slug|post|.*id)$/i.test(name));
  if (last < 0 && ids.length === 0) return undefined;
  for (const [name, value] of ids) sibling.searchParams.set(name, scramble(value));
  const isId = (part: string, index: number) =>
    (index === last && ids.length === 0) || /\d{3}|^(?=.*\d)[a-z\d]{5,}$/i.test(part);
  sibling.pathname = parts.map((part, index) => (isId(part, index) ? scramble(part) : part)).join('/');
  return sibling;
}

/** The content that the sibling does not have too. Either may quote its own address, or show a time or a request id. */
function ownLines(page: View, url: URL, sibling: View, madeUp: URL): string[] {
  const words = (address: URL) => [...address.pathname.split('/'), ...address.searchParams.values()];
  const changed = [...words(url), ...words(madeUp)].filter(
    (word) => words(url).includes(word) !== words(madeUp).includes(word),
  );
  const gist = (line: string) =>
    changed.reduce((rest, word) => rest.replaceAll(word, ''), line).replace(/[\da-f-]{8,}|\d+/gi, '');
  const theirs = new Set(sibling.lines.map(gist));
  return page.content.filter((line) => !theirs.has(gist(line)));
}
