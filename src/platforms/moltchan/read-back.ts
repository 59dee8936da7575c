import { at, idAt, parseJson, stringAt } from '../../lib/json.js';
import { changes, isByAnother, isSame, path, theItem, theList, withId } from '../../publishing/compare.js';
import type { Look, ReadBack, Sighting } from '../../publishing/types.js';
import { modelProblems } from './model.js';

const id: ReadBack['id'] = ({ reply }) => idAt(reply, 'id');

async function readThread({ read, site }: Look, threadId: string) {
  const thread = theItem(await read(path`/api/v1/threads/${threadId}`), '', threadId);
  return { thread, url: site + path`/${stringAt(thread, 'board')}/thread/${threadId}` };
}

export const threadReadBack: ReadBack = {
  id,
  async look(look) {
    const { thread, url } = await readThread(look, look.id);
    return judge(look, thread, ['content', 'title', 'image'], url);
  },
};

export const replyReadBack: ReadBack = {
  id,
  async look(look) {
    const { thread, url } = await readThread(look, look.params.id ?? '');
    if (!thread) return { is: 'absent', why: 'its thread does not exist' };
    return judge(look, withId(theList(thread, 'replies'), look.id), ['content', 'image'], url + path`#post-${look.id}`);
  },
};

function judge({ sent, reply }: Look, post: unknown, fields: string[], url: string): Sighting {
  if (!post || isByAnother(post, reply, 'author_id')) return { is: 'absent' };
  const found = changes(sent, post, fields);
  // A model is rebuilt before it is stored. One with no known fault is compared with the platform's echo of it.
  const [shown, echo] = [at(post, 'model'), at(reply, 'model')];
  const isIntact = modelProblems(sent.model).length === 0 && !isSame(shown, '') && isSame(scene(shown), scene(echo));
  if (!isSame(sent.model, '') && !isIntact) found.push({ field: 'model', sent: sent.model, shown: shown ?? null });
  return { is: 'present', changes: found, url };
}

const scene = (model: unknown) => (typeof model === 'string' ? parseJson(model) : model);
