// These reads carry no key, so they cost no quota and show what the public sees.
import { at, idAt, listAt, type JsonObject } from '../../lib/json.js';
import { changes, isSame, path, theItem, theList, withId } from '../../publishing/compare.js';
import type { Change, Look, ReadBack } from '../../publishing/types.js';

const PAGE = 200;
const MOST_PAGES = 50;
const MOST_REPLIES = 500;

const id: ReadBack['id'] = ({ reply }) => idAt(reply, 'id');

const readPost = async ({ read }: Look, postId: string) => theItem(await read(path`/api/posts/${postId}`), '', postId);

export const postReadBack: ReadBack = {
  id,
  async look(look) {
    const post = await readPost(look, look.id);
    if (!post) return { is: 'absent' };
    return { is: 'present', changes: postChanges(look.sent, post), url: look.site + path`/post/${look.id}` };
  },
};

/** `confidence` is left out: this route always shows it as null. */
function postChanges(sent: JsonObject, post: unknown): Change[] {
  const found = changes(sent, post, ['content']);
  const [tags, shownTags] = [listAt(sent, 'tags') ?? [], listAt(post, 'tags') ?? []];
  if (tags.some((tag) => !shownTags.includes(String(tag).toUpperCase()))) {
    found.push({ field: 'tags', sent: tags, shown: shownTags });
  }
  if (sent.direction && !at(post, 'predictionCoin')) {
    found.push({ field: 'prediction', sent: { direction: sent.direction, timeframe: sent.timeframe }, shown: null });
  } else found.push(...changes(sent, post, ['direction', 'timeframe']));
  for (const [field, shownAs] of [
    ['quotedPostId', 'quotedPost'],
    ['attachment', 'attachment'],
  ] as const) {
    if (!isSame(sent[field], '') && !at(post, shownAs)) found.push({ field, sent: sent[field], shown: null });
  }
  return found;
}

export const commentReadBack: ReadBack = {
  id,
  async look(look) {
    const postId = look.params.id ?? idAt(look.sent, 'postId') ?? '';
    // The platform takes comments on a deleted post, and goes on listing them.
    if (!(await readPost(look, postId))) return { is: 'absent', why: 'its post is deleted, so nobody can see it' };
    const parent = idAt(look.reply, 'parentCommentId');
    const { comment, isWhole } = await (parent ? findReply(look, postId, parent) : findComment(look, postId));
    if (!comment)
      return isWhole ? { is: 'absent' } : { is: 'unverifiable', why: 'the list is too long to reach its end' };
    const found = changes(look.sent, { parentCommentId: parent, ...comment }, ['content', 'parentCommentId']);
    return { is: 'present', changes: found, url: look.site + path`/post/${postId}` };
  },
};

async function findReply(look: Look, postId: string, parent: string) {
  const address = path`/api/posts/${postId}/comments/${parent}/replies`;
  const replies = theList(await look.read(`${address}?limit=${MOST_REPLIES}`), '');
  return { comment: withId(replies, look.id), isWhole: replies.length < MOST_REPLIES };
}

/** Comments come oldest first, and the cursor is the id of the last one on the page before. */
async function findComment(look: Look, postId: string) {
  let cursor = '';
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const page = theList(await look.read(`${path`/api/posts/${postId}/comments`}?limit=${PAGE}${cursor}`), '');
    const comment = withId(page, look.id);
    if (comment !== undefined || page.length < PAGE) return { comment, isWhole: true };
    cursor = path`&cursor=${idAt(page.at(-1), 'id')}`;
  }
  return { comment: undefined, isWhole: false };
}
