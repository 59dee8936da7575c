import { buffer } from 'node:stream/consumers';
import { parseJson } from '../../src/lib/json.js';
import { startRig, stubServer } from './rig.js';

export const POSTS = 'POST /forum/posts';

const routes = {
  'POST /posts': {
    readBack: { id: 'id', read: '/posts/{new}', fields: ['text'], recent: { read: '/mine', time: 'at' } },
  },
  'PUT /posts/:id': { readBack: { id: 'id', read: '/posts/{id}', fields: ['text'] } },
  'POST /pay': { risk: 'money' },
};

/**
 * A gateway before a small declared platform. `forum.answer` may give a reply in the forum's place, as
 * `[status, headers, body]`. `forum.seen` has the method and path of every request.
 */
export async function startForum({ settings = {}, config = {} } = {}) {
  const forum = { posts: [], seen: [], answer: () => undefined };
  function handle({ method, url }, json) {
    const [, kind, id] = url.split('?')[0].split('/');
    if (kind === 'mine') return [200, {}, forum.posts.filter(Boolean)];
    if (kind !== 'posts') return [200, {}, {}];
    const index = id ?? forum.posts.length;
    if (id !== undefined && !forum.posts[id]) return [404, {}, { error: 'No such post' }];
    if (method === 'DELETE') forum.posts[id] = undefined;
    else if (method !== 'GET') forum.posts[index] = { ...json, id: Number(index), at: rig.clock.trueTime() };
    return [method === 'POST' ? 201 : 200, {}, forum.posts[index] ?? {}];
  }
  const upstream = await stubServer(async (request, response) => {
    const json = parseJson(await buffer(request));
    forum.seen.push(`${request.method} ${request.url.replace(/[?&]_=.*/, '')}`);
    const [status, headers, body = {}] = forum.answer(request) ?? handle(request, json);
    response.writeHead(status, { date: new Date(rig.clock.trueTime()).toUTCString(), ...headers });
    response.end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  const declaration = { upstream, auth: { type: 'bearer' }, ...settings, routes: { ...routes, ...settings.routes } };
  const rig = await startRig({ config, platforms: { forum: declaration } });
  await rig.import('forum', { key: 'forum-key-0123456789' });
  return { rig, forum, sent: () => forum.seen.filter((line) => !line.startsWith('GET')) };
}
