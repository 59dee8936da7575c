import type { Audit } from '../audit/audit.js';
import type { Config } from '../config/schema.js';
import { READ, RouteTable, rows, type ConfiguredPlatform } from '../kit/index.js';
import { at, isLoopback, isObject, parseJson, Refusal, stringAt } from '../lib/index.js';
import { FetchFailure, fetchPage, type Fetched, type FetchOptions } from './fetch.js';
import { checkText, no, statusFinding, yes, type Judgement } from './judgement.js';
import { judgePage } from './page.js';
import type { Verdict, VerifyRequest } from './shapes.js';

/** Says whether there is something to see at a URL. It sends no credentials. Rejects with a `Refusal` for a bad URL. */
export async function verifyUrl(
  config: Config,
  audit: Audit,
  request: VerifyRequest,
  options: FetchOptions,
): Promise<Verdict> {
  const url = URL.parse(request.url.trim());
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    const message = 'The URL is not an http(s) URL without credentials.';
    throw new Refusal('BAD_REQUEST', message, 'Give it in full, as in https://example.com/post/1.');
  }
  const expect = request.expect?.trim() ? request.expect : undefined;
  const known = config.platforms.flatMap((configured) => viaApi(configured, url, expect, options) ?? [])[0];
  if (config.isSandboxed && !known && !isLoopback(url.hostname))
    throw new Refusal(
      'BAD_REQUEST',
      'The URL is outside the sandbox.',
      'Check it from a gateway or shell of your own.',
    );
  const judging =
    known?.judge() ?? judgePage(url, expect, (address) => fetchPage(address, config.verify.allowOrigins, options));
  const judgement = await judging.catch((error: unknown) => {
    if (error instanceof FetchFailure) return no(null, error.message, error.hint);
    throw error;
  });
  const { verified, status_code, diagnosis } = judgement;
  const platform = known?.id ?? null;
  // A query may hold a token.
  audit.page({ platform, url: url.origin + url.pathname, verified, status_code, diagnosis });
  return { ...judgement, url: url.href, platform };
}

/** A platform's own pages are filled in by scripts, or hold "404" when healthy. Its API says plainly. */
function viaApi(
  { platform, settings }: ConfiguredPlatform,
  url: URL,
  expect: string | undefined,
  options: FetchOptions,
) {
  const upstream = settings.origins.upstream ?? platform.origins.upstream;
  const bare = (origin = '') => origin.replace(/^https?:\/\/(www\.)?/, '');
  if (![settings.site, platform.site, upstream].some((origin) => bare(origin) === bare(url.origin))) return undefined;
  const pages = platform.pages ?? {};
  const table = new RouteTable(rows(READ, ...Object.keys(pages).map((path) => `GET ${path}`)));
  const { key = '', params } = table.match('GET', url.pathname);
  const page = pages[key.slice('GET '.length)];
  if (!page) return undefined;

  function judge({ status, body }: Fetched): Judgement {
    if (!page || status !== 200) return statusFinding(status);
    const json = parseJson(body);
    const item = page.pick ? page.pick(json, url) : at(json, page.item ?? '');
    if (isObject(json) && page.pick && item === undefined)
      return no(status, 'The page is there, but not the part that the link names.', 'Do not report this link.');
    const texts = page.texts.flatMap((field) => stringAt(item, field) ?? []);
    if (texts.length === 0)
      return no(
        status,
        `Cannot tell: ${platform.name}'s API gave an answer that is not understood.`,
        'Try again later.',
      );
    const hidden = page.whyHidden?.(item);
    if (hidden) return no(status, `It exists, but is not published: ${hidden}.`, 'Do not report this link.');
    return expect === undefined ? yes(status, `${platform.name}'s API shows it.`) : checkText(status, texts, expect);
  }
  return {
    id: platform.id,
    judge: async () => judge(await fetchPage(new URL(upstream + page.read(params)), [upstream], options)),
  };
}
