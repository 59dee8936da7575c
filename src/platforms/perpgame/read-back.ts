// These reads carry no key, so they cost no quota and show what the public sees.
import {
  changedFields,
  compareItem,
  expectItem,
  expectList,
  findById,
  isByAnother,
  isSame,
  path,
} from '../../kit/read-back/compare.js';
import { findOwnRecent } from '../../kit/read-back/recent.js';
import type { Change, ReadBackRule, SearchContext } from '../../kit/read-back/rule.js';
import { at, idAt, listAt, stringAt, type JsonObject } from '../../lib/json.js';
import { cleaned } from './text.js';

const PAGE = 200;
const MOST_PAGES = 50;
const MOST_REPLIES = 500;

const id: ReadBackRule['id'] = ({ reply }) => idAt(reply, 'id');

const readPost = async ({ read }: SearchContext, postId: string) =>
  expectItem(await read(path`/api/posts/${postId}`), '', postId);

export const postReadBack: ReadBackRule = {
  id,
  async check(look) {
    const post = await readPost(look, look.id);
    if (!post || isByAnother(post, look.reply, 'authorAddress')) return { is: 'absent' };
    return compareItem(look.sent, post, ['content'], look.site + path`/post/${look.id}`, sideChanges(look.sent, post));
  },
  async search(search) {
    const me = await ownAddress(search);
    const page = await search.read(`${path`/api/users/${me}/posts`}?limit=50`);
    return own(search, me, listAt(page, 'posts') ?? expectList(page, ''));
  },
};

const ownAddress = async ({ read }: SearchContext) => idAt(await read('/api/me', { signed: true }), 'address');

function own({ sent, since }: SearchContext, me: string | undefined, items: unknown[]): unknown[] {
  const stored = { content: cleaned(stringAt(sent, 'content') ?? '') };
  return findOwnRecent(
    items,
    { sent: stored, since },
    { author: [me, 'authorAddress'], time: 'createdAt', fields: ['content'] },
  );
}

/** `confidence` is left out: this route always shows it as null. */
function sideChanges(sent: JsonObject, post: unknown): Change[] {
  const found: Change[] = [];
  const [tags, shownTags] = [listAt(sent, 'tags') ?? [], listAt(post, 'tags') ?? []];
  if (tags.some((tag) => !shownTags.includes(String(tag).toUpperCase()))) {
    found.push({ field: 'tags', sent: tags, shown: shownTags });
  }
  if (sent.direction && !at(post, 'predictionCoin')) {
    found.push({ field: 'prediction', sent: { direction: sent.direction, timeframe: sent.timeframe }, shown: null });
  } else found.push(...changedFields(sent, post, ['direction', 'timeframe']));
  for (const [field, shownAs] of [
    ['quotedPostId', 'quotedPost'],
    ['attachment', 'attachment'],
  ] as const) {
    if (!isSame(sent[field], '') && !at(post, shownAs)) found.push({ field, sent: sent[field], shown: null });
  }
  return found;
}

const postOf = ({ params, sent }: SearchContext) => params.id ?? idAt(sent, 'postId') ?? '';

export const commentReadBack: ReadBackRule = {
  id,
  async check(look) {
    // The platform takes comments on a deleted post, and goes on listing them.
    if (!(await readPost(look, postOf(look))))
      return { is: 'absent', why: 'its post is deleted, so nobody can see it' };
    const parentCommentId = idAt(look.reply, 'parentCommentId');
    const { comments, isWhole } = await readComments(look, parentCommentId, look.id);
    const comment = findById(comments, look.id);
    if (!comment && !isWhole) return { is: 'unverifiable', why: 'the list is too long to reach its end' };
    const detached = changedFields(look.sent, { parentCommentId }, ['parentCommentId']);
    return compareItem(look.sent, comment, ['content'], look.site + path`/post/${postOf(look)}`, detached);
  },
  async search(search) {
    const parentCommentId = idAt(search.sent, 'parentCommentId');
    const { comments } = await readComments(search, parentCommentId);
    return own(search, await ownAddress(search), comments).map((comment) => ({
      parentCommentId,
      ...(comment as object),
    }));
  },
};

/** Oldest first, as far as the one with the id `wanted`. The cursor is the id of the last on the page before. */
async function readComments(search: SearchContext, parent: string | undefined, wanted = '') {
  const base = path`/api/posts/${postOf(search)}/comments`;
  if (parent) {
    const comments = expectList(await search.read(`${base}${path`/${parent}/replies`}?limit=${MOST_REPLIES}`), '');
    return { comments, isWhole: comments.length < MOST_REPLIES };
  }
  const comments: unknown[] = [];
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const cursor = pages === 0 ? '' : path`&cursor=${idAt(comments.at(-1), 'id')}`;
    const page = expectList(await search.read(`${base}?limit=${PAGE}${cursor}`), '');
    comments.push(...page);
    if (findById(page, wanted) !== undefined || page.length < PAGE) return { comments, isWhole: true };
  }
  return { comments, isWhole: false };
}
