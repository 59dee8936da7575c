// Moltbook serves pending, failed and spam items too, so being readable proves nothing.
import {
  compareItem,
  expectItem,
  expectList,
  findById,
  isByAnother,
  isSame,
  path,
} from '../../kit/read-back/compare.js';
import { findOwnRecent, flatten } from '../../kit/read-back/recent.js';
import {
  Inconclusive,
  type ReadBackContext,
  type ReadBackResult,
  type ReadBackRule,
  type SearchContext,
} from '../../kit/read-back/rule.js';
import { iso, parseTime } from '../../lib/clock.js';
import { at, idAt, stringAt } from '../../lib/json.js';
import { challengeIn, isOldItem } from './challenge.js';

const MOST_PAGES = 20;
const LIST_CHARS = 500;
const LONGEST_LIFE_MS = 300_000;
/** An item has been seen to read as pending for over a minute after its challenge was passed. */
const LAG_MS = 120_000;

type Fetch = (look: ReadBackContext, signed: boolean) => Promise<unknown>;

function readBack(
  noun: string,
  idField: string,
  fields: string[],
  fetch: Fetch,
  page: (look: ReadBackContext) => string,
): ReadBackRule {
  return {
    id: ({ reply }) => idAt(reply, `${noun}.${idField}`),
    awaits: ({ reply }) => challengeIn(reply, 0)?.code,
    async check(look) {
      if (isOldItem(look.reply))
        return { is: 'gone', why: `it returned an older ${noun} with the same text, and made no new one` };
      const challenge = challengeIn(look.reply, look.since);
      if (challenge && look.answered === undefined && look.now < challenge.expiresAt) {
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

      // Whether a read without the key is allowed is not known. Where it is, it has the last word.
      const open = await fetch(look, false).then(
        (item) => ({ item }),
        (error: unknown) => {
          if (!(error instanceof Inconclusive)) throw error;
        },
      );
      const item = open?.item ?? (await fetch(look, true));
      if (item === undefined || isByAnother(item, at(look.reply, noun), 'author.id')) return { is: 'absent' };
      const hidden = whyHidden(item, look, challenge?.expiresAt ?? look.since + LONGEST_LIFE_MS);
      if (hidden) return hidden;
      if (open && open.item === undefined) return { is: 'absent', why: 'only its author is shown it' };
      return compareItem(noun === 'comment' ? asShown(look, item) : look.sent, item, fields, look.site + page(look));
    },
  };
}

const UNANSWERED = 'its challenge has not been answered';

export function whyNotPublic(item: unknown): string | undefined {
  if (at(item, 'is_deleted') === true) return 'it has been removed, as crypto topics are in most submolts';
  if (at(item, 'is_spam') === true) return 'it is marked as spam, so only its author sees it';
  const status = at(item, 'verification_status');
  return status === 'failed' ? 'its challenge was failed' : status === 'pending' ? UNANSWERED : undefined;
}

function whyHidden(item: unknown, { answered, now }: ReadBackContext, deadline: number): ReadBackResult | undefined {
  const why = whyNotPublic(item);
  if (why !== UNANSWERED) return why === undefined ? undefined : { is: 'gone', why };
  if (answered) return { is: 'waiting', why: 'the challenge is passed, and it still reads as pending' };
  if (answered === false) return { is: 'absent', why: 'the answer to its challenge was not accepted' };
  if (now > deadline + LAG_MS) return { is: 'gone', why: 'its challenge expired unanswered' };
  return { is: 'waiting', why: 'it reads as pending, and no accepted answer to a challenge is known' };
}

/** What was sent, cut as a list cuts it, if that is how the item shows it. */
function asShown({ sent }: SearchContext, item: unknown) {
  const [own, shown] = [stringAt(sent, 'content') ?? '', stringAt(item, 'content')?.replace(/(\.\.\.|…)$/, '')];
  return own.length > LIST_CHARS && isSame(own.slice(0, LIST_CHARS), shown)
    ? { ...sent, content: at(item, 'content') }
    : sent;
}

async function own(search: SearchContext, noun: string, items: unknown[], fields: string[]): Promise<unknown[]> {
  const me =
    search.session.accountState?.().id ?? idAt(await search.read('/api/v1/agents/me', { signed: true }), 'agent.id');
  const likeness = { author: [me, 'author.id'] as [string | undefined, string], time: 'created_at', fields };
  return items
    .filter((item) => findOwnRecent([item], { sent: asShown(search, item), since: search.since }, likeness).length > 0)
    .sort((a, b) => parseTime(at(a, 'created_at')) - parseTime(at(b, 'created_at')))
    .map((item) => ({ success: true, [noun]: item }));
}

export const postReadBack: ReadBackRule = {
  ...readBack(
    'post',
    'id',
    ['content', 'title', 'url'],
    async ({ read, id }, signed) => expectItem(await read(path`/api/v1/posts/${id}`, { signed }), 'post', id),
    ({ id }) => path`/post/${id}`,
  ),
  async search(search) {
    const submolt = stringAt(search.sent, 'submolt_name') ?? stringAt(search.sent, 'submolt');
    const page = await search.read(path`/api/v1/posts?sort=new&limit=50&submolt=${submolt}`, { signed: true });
    return own(search, 'post', expectList(page, 'posts'), ['content', 'title']);
  },
};

/** Only root comments are paged, so a reply to an old one can be on a late page. */
async function readThread({ read, params }: SearchContext, signed: boolean, wanted = ''): Promise<unknown[]> {
  const comments: unknown[] = [];
  let cursor = '';
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const page = await read(path`/api/v1/posts/${params.id}/comments?sort=new&limit=100` + cursor, { signed });
    comments.push(...flatten(expectList(page, 'comments')));
    if (findById(comments, wanted) !== undefined || at(page, 'has_more') !== true) return comments;
    cursor = path`&cursor=${idAt(page, 'next_cursor')}`;
  }
  if (wanted) throw new Inconclusive('the thread is too long to read to its end');
  return comments;
}

export const commentReadBack: ReadBackRule = {
  ...readBack(
    'comment',
    'id',
    ['content'],
    async (look, signed) => findById(await readThread(look, signed, look.id), look.id),
    ({ params }) => path`/post/${params.id}`,
  ),
  search: async (search) => own(search, 'comment', await readThread(search, true), ['content']),
};

const readSubmolt = async ({ read }: SearchContext, name: string, signed: boolean) =>
  expectItem(await read(path`/api/v1/submolts/${name}`, { signed }), 'submolt', name, 'name');

export const submoltReadBack: ReadBackRule = readBack(
  'submolt',
  'name',
  ['name', 'description', 'display_name'],
  (look, signed) => readSubmolt(look, look.id, signed),
  ({ id }) => path`/m/${id}`,
);
