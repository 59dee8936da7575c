import type { FastifyReply } from 'fastify';
import type { Answer } from '../src/pipeline/types.js';

export function send(reply: FastifyReply, { status, headers, body }: Answer): FastifyReply {
  reply.code(status).headers(headers);
  // A connection that was kept alive would hold up the stop.
  if (!reply.server.server.listening) reply.header('connection', 'close');
  return reply.send(Buffer.isBuffer(body) && body.length === 0 ? undefined : body);
}
