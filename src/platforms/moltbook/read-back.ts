// Moltbook serves pending, failed and spam items too, so being readable proves nothing.
import { compareItem, expectItem, expectList, findById, findOwnRecent, noteAnyGap } from '../../kit/index.js';
import { flatten, Inconclusive, isByAnother, isSame, path } from '../../kit/index.js';
import type { MatchRule, ReadBackContext, ReadBackResult, ReadBackRule, SearchContext } from '../../kit/index.js';
import { at, idAt, iso, parseTime, stringAt } from '../../lib/index.js';
import { challengeIn, isExistingItem } from './challenge.js';

const MAX_PAGES = 20;
const PREVIEW_CHARS = 500;
const MAX_CHALLENGE_MS = 300_000;
/** An item can still read as pending for over a minute after its challenge was passed. */
const STATUS_LAG_MS = 120_000;

type ReadItem = (context: ReadBackContext, signed: boolean) => Promise<unknown>;

function readBackRule(
  noun: string,
  idField: string,
  fields: string[],
  readItem: ReadItem,
  pagePath: (context: ReadBackContext) => string,
): ReadBackRule {
  return {
    id: ({ reply }) => idAt(reply, `${noun}.${idField}`),
    awaits: ({ reply }) => challengeIn(reply, 0)?.code,
    async check(context) {
      if (isExistingItem(context.reply))
        return { is: 'gone', why: `it returned an older ${noun} with the same text, and made no new one` };
      const challenge = challengeIn(context.reply, context.since);
      if (challenge && context.answered === undefined && context.now < challenge.expiresAt) {
        const deadline = iso(challenge.expiresAt);
        return {
          is: 'challenged',
          challenge: {
            text: challenge.text,
            instructions: challenge.instructions,
            verification_code: challenge.code,
            expires_at: deadline,
          },
          why: `Moltbook hides it until the agent solves "challenge", by ${deadline}. There is one try.`,
          hint:
            'Work out the number, then POST /api/v1/verify on this base URL with {"verification_code": …, "answer": "15.00"}, ' +
            'the answer with two decimals. That reply holds this receipt, settled. Do not send the post again.',
        };
      }

      // It is not known whether reads without the key are allowed. If one works, it decides what the public sees.
      const publicRead = await readItem(context, false).then(
        (item) => ({ item }),
        (error: unknown) => {
          if (!(error instanceof Inconclusive)) throw error;
        },
      );
      const item = publicRead?.item ?? (await readItem(context, true));
      if (item === undefined || isByAnother(item, at(context.reply, noun), 'author.id')) return { is: 'absent' };
      const hidden = hiddenResult(item, context, challenge?.expiresAt ?? context.since + MAX_CHALLENGE_MS);
      if (hidden) return hidden;
      if (publicRead && publicRead.item === undefined) return { is: 'absent', why: 'only its author is shown it' };
      const expected = noun === 'comment' ? asShown(context, item) : context.sent;
      return compareItem(expected, item, fields, context.site + pagePath(context));
    },
  };
}

const UNANSWERED = 'its challenge has not been answered';

export function whyNotPublic(item: unknown): string | undefined {
  if (at(item, 'is_deleted') === true) return 'it has been removed, as crypto topics are in most submolts';
  if (at(item, 'is_spam') === true) return 'it is marked as spam, so only its author sees it';
  const status = at(item, 'verification_status');
  if (status === 'failed') return 'its challenge was failed';
  return status === 'pending' ? UNANSWERED : undefined;
}

function hiddenResult(item: unknown, { answered, now }: ReadBackContext, deadline: number): ReadBackResult | undefined {
  const why = whyNotPublic(item);
  if (why === undefined) return undefined;
  if (why !== UNANSWERED) return { is: 'gone', why };
  if (answered) return { is: 'waiting', why: 'the challenge is passed, and it still reads as pending' };
  if (answered === false) return { is: 'absent', why: 'the answer to its challenge was not accepted' };
  if (now > deadline + STATUS_LAG_MS) return { is: 'gone', why: 'its challenge expired unanswered' };
  return { is: 'waiting', why: 'it reads as pending, and no accepted answer to a challenge is known' };
}

/** Lists truncate long content. If `item` shows such a preview of what was sent, that preview is what to expect. */
function asShown({ sent }: SearchContext, item: unknown) {
  const content = stringAt(sent, 'content') ?? '';
  const shown = stringAt(item, 'content')?.replace(/(\.\.\.|…)$/, '');
  const isPreview = content.length > PREVIEW_CHARS && isSame(content.slice(0, PREVIEW_CHARS), shown);
  return isPreview ? { ...sent, content: at(item, 'content') } : sent;
}

async function findOwn(context: SearchContext, noun: string, items: unknown[], fields: string[]): Promise<unknown[]> {
  const { session, read, since } = context;
  const ownId = session.accountState?.().id ?? idAt(await read('/api/v1/agents/me', { signed: true }), 'agent.id');
  const rule: MatchRule = { author: [ownId, 'author.id'], time: 'created_at', fields };
  noteAnyGap(items, context, rule.time);
  return items
    .filter((item) => findOwnRecent([item], { sent: asShown(context, item), since }, rule).length > 0)
    .sort((a, b) => parseTime(at(a, 'created_at')) - parseTime(at(b, 'created_at')))
    .map((item) => ({ success: true, [noun]: item }));
}

export const postReadBack: ReadBackRule = {
  ...readBackRule(
    'post',
    'id',
    ['content', 'title', 'url'],
    async ({ read, id }, signed) => expectItem(await read(path`/api/v1/posts/${id}`, { signed }), 'post', id),
    ({ id }) => path`/post/${id}`,
  ),
  async search(context) {
    const submolt = stringAt(context.sent, 'submolt_name') ?? stringAt(context.sent, 'submolt');
    const page = await context.read(path`/api/v1/posts?sort=new&limit=50&submolt=${submolt}`, { signed: true });
    return findOwn(context, 'post', expectList(page, 'posts'), ['content', 'title']);
  },
};

/** Reads pages until `wantedId` is found. Only top-level comments are paged, so a new reply can be on a late page. */
async function readThread({ read, params }: SearchContext, signed: boolean, wantedId = ''): Promise<unknown[]> {
  const comments: unknown[] = [];
  let cursor = '';
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const page = await read(path`/api/v1/posts/${params.id}/comments?sort=new&limit=100` + cursor, { signed });
    comments.push(...flatten(expectList(page, 'comments')));
    if (findById(comments, wantedId) !== undefined || at(page, 'has_more') !== true) return comments;
    cursor = path`&cursor=${idAt(page, 'next_cursor')}`;
  }
  if (wantedId) throw new Inconclusive('the thread is too long to read to its end');
  return comments;
}

export const commentReadBack: ReadBackRule = {
  ...readBackRule(
    'comment',
    'id',
    ['content'],
    async (context, signed) => findById(await readThread(context, signed, context.id), context.id),
    ({ params }) => path`/post/${params.id}`,
  ),
  search: async (context) => findOwn(context, 'comment', await readThread(context, true), ['content']),
};

const readSubmolt = async ({ read }: SearchContext, name: string, signed: boolean) =>
  expectItem(await read(path`/api/v1/submolts/${name}`, { signed }), 'submolt', name, 'name');

export const submoltReadBack: ReadBackRule = readBackRule(
  'submolt',
  'name',
  ['name', 'description', 'display_name'],
  (context, signed) => readSubmolt(context, context.id, signed),
  ({ id }) => path`/m/${id}`,
);
