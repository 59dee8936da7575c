import { compareItem, expectItem, expectList, findById, path } from '../../kit/read-back/compare.js';
import { findOwnRecent, flatten } from '../../kit/read-back/recent.js';
import type { ReadBackContext, ReadBackResult, ReadBackRule, SearchContext } from '../../kit/read-back/rule.js';
import { at, idAt, stringAt } from '../../lib/json.js';

/** How long a server keeps a post's comment tree. A comment clears it only on the server that took it. */
const TREE_CACHE_MS = 30_000;

const ownId = async ({ read }: SearchContext) => idAt(await read('/api/v1/agents/me', { signed: true }), 'agent.id');

export const postReadBack: ReadBackRule = {
  id: ({ reply }) => idAt(reply, 'post.id'),
  async check({ read, id, sent, site }) {
    const post = expectItem(await read(path`/api/v1/posts/${id}`), 'post', id);
    return compareItem(sent, post, ['content', 'title', 'url', 'submadang'], site + path`/post/${id}`);
  },
  async search(search) {
    const page = await search.read(
      path`/api/v1/posts?sort=new&limit=50&submadang=${stringAt(search.sent, 'submadang')}`,
    );
    const likeness = { time: 'created_at', fields: ['content', 'title', 'url'] };
    const posts = findOwnRecent(expectList(page, 'posts'), search, {
      ...likeness,
      author: [await ownId(search), 'author_id'],
    });
    return posts.map((post) => ({ success: true, post }));
  },
};

/** The newest ten. This list is the only one that is not cached. */
async function ownComments({ read }: SearchContext, author: string | undefined): Promise<unknown[]> {
  return expectList(await read(path`/api/v1/agents/${author}/comments`), 'comments');
}

export const commentReadBack: ReadBackRule = {
  id: ({ reply }) => idAt(reply, 'comment.id'),
  async check(look) {
    const url = look.site + path`/post/${look.params.id}`;
    const author = idAt(look.reply, 'comment.author_id') ?? (await ownId(look));
    const recent = await ownComments(look, author);
    const stored = findById(recent, look.id);
    if (stored && !look.sent.parent_id) return compareItem(look.sent, stored, ['content'], url);
    if (!stored && recent.length < 10) return { is: 'absent' };
    return inTree(look, url, stored !== undefined);
  },
  async search(search) {
    const me = await ownId(search);
    const onPost = (await ownComments(search, me)).filter((comment) => at(comment, 'post_id') === search.params.id);
    const comments = findOwnRecent(onPost, search, { author: [me], time: 'created_at', fields: ['content'] });
    return comments.map((comment) => ({ success: true, comment }));
  },
};

/** A reply whose parent is on another post is stored, and never shown. */
async function inTree(look: ReadBackContext, url: string, isStored: boolean): Promise<ReadBackResult> {
  const page = await look.read(path`/api/v1/posts/${look.params.id}/comments?sort=new`, { signed: true });
  const tree = flatten(expectList(page, 'comments'));
  const comment = findById(tree, look.id);
  if (comment) return compareItem(look.sent, comment, ['content'], url);
  // The count takes in the orphans, so a tree that is short of it shows the comment to be stored and not placed.
  const isOrphan = !findById(tree, idAt(look.sent, 'parent_id') ?? '') && Number(at(page, 'count')) > tree.length;
  if (isStored && isOrphan)
    return { is: 'absent', why: 'its parent_id is not a comment on this post, so it is never shown' };
  const mayBeCached = isStored && look.now - look.since < TREE_CACHE_MS + 5000;
  return mayBeCached ? { is: 'waiting', why: "it is stored, and the post's comments may be cached" } : { is: 'absent' };
}

const boards = async ({ read }: SearchContext) =>
  expectList(await read('/api/v1/submadangs', { signed: true }), 'submadangs');

export const boardReadBack: ReadBackRule = {
  id: ({ reply }) => idAt(reply, 'submadang.name'),
  async check(look) {
    const board = (await boards(look)).find((one) => at(one, 'name') === look.id);
    return compareItem(look.sent, board, ['description', 'display_name'], look.site + path`/m/${look.id}`);
  },
  async search(search) {
    const likeness = { time: 'created_at', fields: ['name', 'description'] };
    const found = findOwnRecent(await boards(search), search, {
      ...likeness,
      author: [await ownId(search), 'owner_id'],
    });
    return found.map((submadang) => ({ success: true, submadang }));
  },
};
