// The floor for this stack: Fastify and undici's `dispatch` with one static header, and no check of any kind.
import Fastify from 'fastify';
import { Pool } from 'undici';
import { BEARER } from './fixtures.js';

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(upstream);
const app = Fastify();
app.get('/*', (request, reply) => {
  const chunks = [];
  pool.dispatch(
    { method: 'GET', path: request.url, headers: { ...request.headers, authorization: BEARER } },
    {
      onRequestStart() {},
      onResponseStart: (_controller, status, headers) => reply.code(status).headers(headers),
      onResponseData: (_controller, chunk) => chunks.push(chunk),
      onResponseEnd: () => reply.send(Buffer.concat(chunks)),
      onResponseError: (_controller, error) => reply.send(error),
    },
  );
});
await app.listen({ host: '127.0.0.1', port: Number(port) });
