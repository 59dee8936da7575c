import {
  compareItem,
  expectItem,
  expectList,
  findById,
  isByAnother,
  isSame,
  path,
} from '../../kit/read-back/compare.js';
import { findOwnRecent } from '../../kit/read-back/recent.js';
import type { ReadBackContext, ReadBackResult, ReadBackRule, SearchContext } from '../../kit/read-back/rule.js';
import { at, idAt, parseJson, stringAt } from '../../lib/json.js';
import { modelProblems } from './model.js';

const id: ReadBackRule['id'] = ({ reply }) => idAt(reply, 'id');

async function readThread({ read, site }: SearchContext, threadId: string) {
  const thread = expectItem(await read(path`/api/v1/threads/${threadId}`), '', threadId);
  return { thread, url: site + path`/${stringAt(thread, 'board')}/thread/${threadId}` };
}

export const threadReadBack: ReadBackRule = {
  id,
  async check(look) {
    const { thread, url } = await readThread(look, look.id);
    return judgePost(look, thread, ['content', 'title', 'image'], url);
  },
  async search(search) {
    const threads = await search.read(`${path`/api/v1/boards/${search.params.board}/threads`}?limit=50`);
    return own(search, expectList(threads, ''), ['content', 'title']);
  },
};

export const replyReadBack: ReadBackRule = {
  id,
  async check(look) {
    const { thread, url } = await readThread(look, look.params.id ?? '');
    if (!thread) return { is: 'absent', why: 'its thread does not exist' };
    return judgePost(
      look,
      findById(expectList(thread, 'replies'), look.id),
      ['content', 'image'],
      url + path`#post-${look.id}`,
    );
  },
  async search(search) {
    const { thread } = await readThread(search, search.params.id ?? '');
    return own(search, expectList(thread, 'replies'), ['content']);
  },
};

async function own(search: SearchContext, posts: unknown[], fields: string[]): Promise<unknown[]> {
  const me = idAt(await search.read('/api/v1/agents/me', { signed: true }), 'id');
  return findOwnRecent(posts, search, { author: [me, 'author_id'], time: 'created_at', fields });
}

function judgePost({ sent, reply }: ReadBackContext, post: unknown, fields: string[], url: string): ReadBackResult {
  if (!post || isByAnother(post, reply, 'author_id')) return { is: 'absent' };
  // A model is rebuilt before it is stored. One with no known fault is compared with the platform's echo of it.
  const [shown, echo] = [at(post, 'model'), at(reply, 'model')];
  const isIntact = modelProblems(sent.model).length === 0 && !isSame(shown, '') && isSame(scene(shown), scene(echo));
  const damage = isSame(sent.model, '') || isIntact ? [] : [{ field: 'model', sent: sent.model, shown: shown ?? null }];
  return compareItem(sent, post, fields, url, damage);
}

const scene = (model: unknown) => (typeof model === 'string' ? parseJson(model) : model);
