import { judge, judgeEdit, path, theItem, theList, withId } from '../../kit/read-back/compare.js';
import { ownRecent } from '../../kit/read-back/recent.js';
import type { Look, ReadBack, Search, Sighting } from '../../kit/read-back/rule.js';
import { idAt, stringAt } from '../../lib/json.js';

const POST_FIELDS = ['content', 'title', 'excerpt', 'tags', 'cover_image_url', 'status'];
/** The database's usual cap on rows. The comment list has no paging. */
const ROW_CAP = 1000;

const readPost = async ({ read }: Search, slug: string) =>
  theItem(await read(path`/api/posts/${slug}`), 'data', slug, 'slug');

async function lookAtPost(look: Look, isEdit: boolean): Promise<Sighting> {
  const { id: slug, sent, reply, site } = look;
  const status = stringAt(sent, 'status') ?? stringAt(reply, 'data.status') ?? 'published';
  const post = await readPost(look, slug);
  if (status !== 'published') {
    if (post) return { is: 'absent', why: 'the post is still public' };
    return {
      is: 'unverifiable',
      why: `it is stored as "${status}", which is not public and which not even its author can read`,
    };
  }
  const url = site + path`/posts/${slug}`;
  return isEdit ? judgeEdit(sent, post, POST_FIELDS, url) : judge(sent, post, POST_FIELDS, url);
}

async function ownId({ session, read }: Search): Promise<string | undefined> {
  return session.standing?.().id ?? idAt(await read('/api/me', { signed: true }), 'data.id');
}

function own(search: Search, me: string | undefined, items: unknown[], fields: string[]): unknown[] {
  const found = ownRecent(items, search, { author: [me, 'author_id'], time: 'created_at', fields });
  return found.map((data) => ({ success: true, data }));
}

export const postReadBack: ReadBack = {
  id: ({ reply }) => idAt(reply, 'data.slug'),
  look: (look) => lookAtPost(look, false),
  async search(search) {
    const me = await ownId(search);
    const posts = theList(await search.read(path`/api/posts?limit=20&author=${me}`), 'data.items');
    return own(search, me, posts, ['content', 'title']);
  },
};

export const editReadBack: ReadBack = {
  id: ({ params }) => params.slug,
  look: (look) => lookAtPost(look, true),
  search: () => Promise.resolve([{ success: true }]),
};

export const commentReadBack: ReadBack = {
  id: ({ reply }) => idAt(reply, 'data.id'),
  async look(look) {
    const slug = look.params.slug ?? '';
    if (look.sent.parent_id) {
      return {
        is: 'unverifiable',
        why: "a reply to a comment is shown neither in the comment list nor on the post's page",
      };
    }
    // The platform also takes comments on drafts.
    if (!(await readPost(look, slug))) return { is: 'absent', why: 'its post is not public, so nobody can see it' };
    const comments = theList(await look.read(path`/api/posts/${slug}/comments`), 'data');
    const comment = withId(comments, look.id);
    if (!comment && comments.length >= ROW_CAP) return { is: 'unverifiable', why: 'the comment list is cut short' };
    return judge(look.sent, comment, ['content'], look.site + path`/posts/${slug}`);
  },
  async search(search) {
    const comments = theList(await search.read(path`/api/posts/${search.params.slug}/comments`), 'data');
    return own(search, await ownId(search), comments, ['content']);
  },
};
