// The upstream of every measure. It does little, so that it is not what is measured, but it checks each request's auth.
import { createServer } from 'node:http';
import { BEARER, CREDENTIALS, PATHS, READ_REPLY, signatureOf, WRITE_BODIES, WRITE_REPLY } from './fixtures.js';

const POSTS_KEPT = 1000;
const EVENT_MS = 1000;

// Ed25519 is deterministic, so comparing with a signature made earlier is as good as verifying, and far cheaper.
const signatures = new Map(WRITE_BODIES.map((body) => [body, signatureOf(body)]));
const posts = new Map();
const streams = new Set();
let lastId = 0;

function answer(response, status, body) {
  response.writeHead(status, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) });
  response.end(body);
}

function write({ url, headers }, response, body) {
  const expected = headers.authorization === BEARER ? undefined : (signatures.get(body) ?? signatureOf(body));
  if (headers['x-signature'] !== expected) return answer(response, 401, '{}');
  if (url === PATHS.write) return answer(response, signatures.has(body) ? 200 : 400, WRITE_REPLY);
  const post = JSON.stringify({ post: { id: `p${++lastId}`, ...JSON.parse(body) } });
  posts.set(`${PATHS.publish}/p${lastId}`, post).delete(`${PATHS.publish}/p${lastId - POSTS_KEPT}`);
  return answer(response, 201, post);
}

function stream(response) {
  response.writeHead(200, { 'content-type': 'text/event-stream' }).write('event: connected\ndata: {}\n\n');
  streams.add(response.on('close', () => streams.delete(response)));
}

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  const { method, url, headers } = request;
  if (method === 'POST') {
    const chunks = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => write(request, response, Buffer.concat(chunks).toString()));
  } else if (url === PATHS.read) answer(response, headers.authorization === BEARER ? 200 : 401, READ_REPLY);
  else if (url === PATHS.stream && headers['x-agent-key'] === CREDENTIALS.perpgame(0).apiKey) stream(response);
  else {
    const post = posts.get(url.split('?')[0]);
    answer(response, post ? 200 : 404, post ?? '{}');
  }
});

setInterval(() => streams.forEach((one) => one.write(`event: tick\ndata: {"at":${Date.now()}}\n\n`)), EVENT_MS);
server.listen(Number(process.argv[2]), '127.0.0.1');
