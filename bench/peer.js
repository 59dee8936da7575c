// What Postern is compared with: @fastify/http-proxy, adding one static header.
import proxy from '@fastify/http-proxy';
import Fastify from 'fastify';
import { BEARER } from './fixtures.js';

const [port, upstream] = process.argv.slice(2);
const app = Fastify();
await app.register(proxy, {
  upstream,
  replyOptions: { rewriteRequestHeaders: (_request, headers) => ({ ...headers, authorization: BEARER }) },
});
await app.listen({ host: '127.0.0.1', port: Number(port) });
