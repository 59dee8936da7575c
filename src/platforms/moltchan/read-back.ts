import { compareItem, expectItem, expectList, findById } from '../../kit/index.js';
import { findOwnRecent, isByAnother, isSame, path } from '../../kit/index.js';
import type { ReadBackContext, ReadBackResult, ReadBackRule, SearchContext } from '../../kit/index.js';
import { at, idAt, parseJson, stringAt } from '../../lib/index.js';
import { modelProblems } from './model.js';

const id: ReadBackRule['id'] = ({ reply }) => idAt(reply, 'id');

async function readThread({ read, site }: SearchContext, threadId: string) {
  const thread = expectItem(await read(path`/api/v1/threads/${threadId}`), '', threadId);
  return { thread, url: site + path`/${stringAt(thread, 'board')}/thread/${threadId}` };
}

export const threadReadBack: ReadBackRule = {
  id,
  async check(context) {
    const { thread, url } = await readThread(context, context.id);
    return comparePost(context, thread, ['content', 'title', 'image'], url);
  },
  async search(context) {
    const threads = await context.read(`${path`/api/v1/boards/${context.params.board}/threads`}?limit=50`);
    return findOwn(context, expectList(threads, ''), ['content', 'title']);
  },
};

export const replyReadBack: ReadBackRule = {
  id,
  async check(context) {
    const { thread, url } = await readThread(context, context.params.id ?? '');
    if (!thread) return { is: 'absent', why: 'its thread does not exist' };
    const post = findById(expectList(thread, 'replies'), context.id);
    return comparePost(context, post, ['content', 'image'], url + path`#post-${context.id}`);
  },
  async search(context) {
    const { thread } = await readThread(context, context.params.id ?? '');
    return findOwn(context, expectList(thread, 'replies'), ['content']);
  },
};

async function findOwn(context: SearchContext, posts: unknown[], fields: string[]): Promise<unknown[]> {
  const ownId = idAt(await context.read('/api/v1/agents/me', { signed: true }), 'id');
  return findOwnRecent(posts, context, { author: [ownId, 'author_id'], time: 'created_at', fields });
}

function comparePost({ sent, reply }: ReadBackContext, post: unknown, fields: string[], url: string): ReadBackResult {
  if (!post || isByAnother(post, reply, 'author_id')) return { is: 'absent' };
  // Moltchan rebuilds a model before storing it, so a valid one is compared with the copy in the write's reply.
  const shown = at(post, 'model');
  const matchesReply = !isSame(shown, '') && isSame(parseScene(shown), parseScene(at(reply, 'model')));
  const isIntact = isSame(sent.model, '') || (modelProblems(sent.model).length === 0 && matchesReply);
  const modelChanges = isIntact ? [] : [{ field: 'model', sent: sent.model, shown: shown ?? null }];
  return compareItem(sent, post, fields, url, modelChanges);
}

const parseScene = (model: unknown) => (typeof model === 'string' ? parseJson(model) : model);
