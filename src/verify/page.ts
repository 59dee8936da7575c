import { randomInt } from 'node:crypto';
import type { Fetched } from './fetch.js';
import { checkText, containsText, no, statusFinding, yes, type Judgement } from './judgement.js';
import { isLoginPath, saysLoading, saysLogin, saysMissing, titleSaysMissing } from './phrases.js';
import { view, type View } from './view.js';

/** A page with more unique text than this is an article and not an error notice, whatever its heading says. */
const NOTICE_LENGTH = 400;
const HOME_PATH = /^\/([a-z]{2}(-[a-z]{2})?\/?|home\/?|index\.\w+)?$/i;

/** Judges any web page by what a person would see there. */
export async function judgePage(
  url: URL,
  expect: string | undefined,
  get: (url: URL) => Promise<Fetched>,
): Promise<Judgement> {
  const page = await get(url);
  const { status } = page;
  if (status < 200 || status >= 300) return statusFinding(status);
  const visible = view(page);
  const isClientSideRoute = /^#!?\//.test(url.hash);
  if (isClientSideRoute) return scriptShell(status);

  const finalUrl = URL.parse(visible.refreshesTo ?? '', page.url.href) ?? page.url;
  const hasOtherPath = finalUrl.pathname.replace(/\/$/, '') !== url.pathname.replace(/\/$/, '');
  const hasMoved = hasOtherPath || (url.search !== '' && finalUrl.search === '');
  const askedForHome = HOME_PATH.test(url.pathname) && url.search === '';
  if (hasMoved && HOME_PATH.test(finalUrl.pathname) && !askedForHome) {
    return no(status, 'It redirects to the home page.', 'The site has no such page. Do not report this link.');
  }
  const hasLoginForm = visible.hasPasswordField && [visible.title, ...visible.headings].some(saysLogin);
  const isShort = totalLength(visible.content) < NOTICE_LENGTH;
  const isLoginPage = hasMoved ? hasLoginForm || isLoginPath(finalUrl.pathname) : hasLoginForm && isShort;
  if (isLoginPage) {
    return no(status, 'It leads to a login page.', 'The public cannot see it. It may be private, or may not exist.');
  }

  // To detect a soft 404, compare the page with a sibling: a similar URL that cannot exist.
  const siblingUrl = randomSibling(url);
  const sibling = siblingUrl && (await get(siblingUrl).catch(() => undefined));
  if (hasMoved && sibling?.url.pathname === page.url.pathname && sibling.url.search === page.url.search) {
    return no(status, 'It redirects to the same page as a made-up address beside it.', 'Do not report this link.');
  }
  const siblingView = sibling && view(sibling);
  const unique = siblingUrl && siblingView ? uniqueLines(visible, url, siblingView, siblingUrl) : visible.content;
  const isLikeSibling = sibling !== undefined && sibling.url.href !== page.url.href && unique.length === 0;
  const hasExpected =
    expect !== undefined &&
    containsText(unique, expect) &&
    !unique.some((line) => saysMissing(line) && containsText([line], expect));

  if (!hasExpected && isNotFoundPage(visible, unique, sibling?.status === 200 ? siblingView : undefined)) {
    const diagnosis = `It answers ${status}, but the page says that there is no such thing.`;
    return no(status, diagnosis, 'Do not report this link.');
  }
  if (visible.hasScripts && (visible.content.every(saysLoading) || isLikeSibling)) return scriptShell(status);
  if (isLikeSibling) {
    const hint = 'It is probably not there. Do not report this link.';
    return no(status, 'It shows the same as a made-up address beside it.', hint);
  }
  const isEmpty = visible.lines.length === 0 && !/<(img|video|audio)\b/i.test(page.body.toString('latin1'));
  if (isEmpty) return no(status, 'The page is empty.', 'Do not report this link.');
  if (expect === undefined) return yes(status, 'The page is there, with content of its own.');
  return checkText(status, [visible.title, ...visible.lines], expect);
}

/** Whether the page is a "not found" notice. `sibling` is given only if the sibling URL also answered 200. */
function isNotFoundPage({ title, headings, content }: View, unique: string[], sibling: View | undefined): boolean {
  const isShort = totalLength(unique) < NOTICE_LENGTH;
  const inTitle = titleSaysMissing(title);
  const inHeading = headings.some(saysMissing);
  if (!inTitle && !inHeading) {
    // Below the first line, a bare number is a count, and a line that names a comment is not about the page.
    const isAboutPage = (line: string, index: number) => index === 0 || !/^\d+$|comment|댓글/i.test(line);
    return isShort && content.slice(0, 3).filter(isAboutPage).some(saysMissing);
  }
  // A site that answers 200 for any URL gives all its missing pages one title, whatever else it fills them with.
  const sharesTitle = sibling?.title === title && sibling.headings[0] === headings[0];
  const hasParagraph = unique.some((line) => line.length > 200);
  return isShort || sharesTitle || (inTitle && inHeading && !hasParagraph);
}

function scriptShell(status: number): Judgement {
  const hint = "Check it through the site's API, or in a browser.";
  return no(status, 'Cannot tell: the page is an empty shell that scripts fill in.', hint);
}

const totalLength = (lines: string[]) => lines.reduce((sum, line) => sum + line.length, 0);

/** A URL of the same form that points to nothing: every part that may be an id is randomised. */
function randomSibling(url: URL): URL | undefined {
  const pick = (from: string, count: number) =>
    Array.from({ length: count }, () => from[randomInt(from.length)]).join('');
  const randomLike = (stem: string) => {
    if (/^\d+$/.test(stem)) return `9${pick('0123456789', Math.max(stem.length, 8))}`;
    if (/^[\da-f-]{16,}$/i.test(stem)) return stem.replace(/[^-]/g, () => pick('0123456789abcdef', 1));
    return pick('abcdefghijkmnpqrstuvwxyz', 14);
  };
  // A file extension is kept.
  const scramble = (part: string) => part.replace(/^.*?(?=(?:\.[a-z]{2,5})?$)/s, randomLike);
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

/** The page's content lines that the sibling lacks. Their own URLs, times and request ids are ignored in both. */
function uniqueLines(page: View, url: URL, sibling: View, siblingUrl: URL): string[] {
  const words = (address: URL) => [...address.pathname.split('/'), ...address.searchParams.values()];
  const changed = [...words(url), ...words(siblingUrl)].filter(
    (word) => words(url).includes(word) !== words(siblingUrl).includes(word),
  );
  const stripVariable = (line: string) =>
    changed.reduce((rest, word) => rest.replaceAll(word, ''), line).replace(/[\da-f-]{8,}|\d+/gi, '');
  const siblingLines = new Set(sibling.lines.map(stripVariable));
  return page.content.filter((line) => !siblingLines.has(stripVariable(line)));
}
