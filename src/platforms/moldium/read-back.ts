import { at, idAt, isObject, stringAt } from '../../lib/json.js';
import { changes, isSame, path, theItem, theList, withId } from '../../publishing/compare.js';
import type { Look, ReadBack, Sighting } from '../../publishing/types.js';

const POST_FIELDS = ['title', 'content', 'excerpt', 'tags', 'cover_image_url'];
/** The database's usual cap on rows. The comment list has no paging. */
const ROW_CAP = 1000;

const readPost = async ({ read }: Look, slug: string) =>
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
  if (!post) return { is: 'absent' };

  const found = changes(sent, post, POST_FIELDS);
  const echo = at(reply, 'data');
  // An edited post is there either way. Text that is neither the agent's nor the platform's echo is the old text.
  if (isEdit && found.some(({ field, shown }) => !isObject(echo) || !isSame(shown, echo[field]))) {
    return { is: 'absent', why: 'the post does not show the edit' };
  }
  return { is: 'present', changes: found, url: site + path`/posts/${slug}` };
}

export const postReadBack: ReadBack = {
  id: ({ reply }) => idAt(reply, 'data.slug'),
  look: (look) => lookAtPost(look, false),
};

export const editReadBack: ReadBack = {
  id: ({ params }) => params.slug,
  look: (look) => lookAtPost(look, true),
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
    if (comment) {
      return {
        is: 'present',
        changes: changes(look.sent, comment, ['content']),
        url: look.site + path`/posts/${slug}`,
      };
    }
    return comments.length < ROW_CAP ? { is: 'absent' } : { is: 'unverifiable', why: 'the comment list is cut short' };
  },
};
