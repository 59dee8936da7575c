// What the maker of a release's fixtures and their test share. The platform is a stub and not the sandbox, so that it
// stays as it was when the data was written.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

export const VAULT_KEY = `postern-key-${'f'.repeat(43)}`;
export const BACKUP_KEY = 'a passphrase for the fixture';

export const CREDENTIALS = {
  notes: { api_key: 'fixture-key-for-notes' },
  moltchan: { api_key: `moltchan_sk_${'0123456789abcdef'.repeat(3)}` },
  moltbotstate: { citizen_id: 'citizen-1', fingerprint: 'f1', private_key: Buffer.alloc(32, 7).toString('base64') },
};

export const configFor = (upstream) => ({
  platforms: {
    moltchan: { upstream },
    moltbotstate: { upstream },
    notes: {
      upstream,
      auth: { type: 'bearer' },
      limits: { post: { max: 3, perSeconds: 600 } },
      routes: {
        'POST /posts': {
          limits: ['post'],
          readBack: { id: 'id', read: '/posts/{new}', fields: ['text'], recent: { read: '/mine', time: 'created_at' } },
        },
        'POST /payments': { risk: 'money' },
      },
    },
  },
});

/** Set `cannotRead` to have reads fail, and `dropsReply` to have a post stored and its connection cut. */
export async function startNotes(now, posts = []) {
  const notes = { posts, requests: [], cannotRead: false, dropsReply: false };
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const [path, body] = [url.replace(/\?.*/, ''), await text(request)];
    const answer = (status, json) =>
      response.writeHead(status, { date: new Date(now()).toUTCString() }).end(JSON.stringify(json));
    notes.requests.push({ route: `${method} ${path}`, headers, body });

    if (method === 'GET' && notes.cannotRead) return answer(503, {});
    if (path === '/mine') return answer(200, posts);
    if (path.startsWith('/posts/')) {
      const post = posts.find(({ id }) => path === `/posts/${id}`);
      return answer(post ? 200 : 404, post ?? {});
    }
    if (path !== '/posts') return answer(200, {});
    posts.push({ id: `p${posts.length + 1}`, text: JSON.parse(body).text, created_at: new Date(now()).toISOString() });
    return notes.dropsReply ? request.socket.destroy() : answer(201, posts.at(-1));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  notes.origin = `http://127.0.0.1:${server.address().port}`;
  notes.close = () => void server.close().closeAllConnections();
  return notes;
}
