import type { FastifyInstance } from 'fastify';
import { send } from '../plugins/send.js';
import { Refusal } from '../src/errors.js';
import type { Gateway } from '../src/gateway.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

const hungUp = () =>
  new Refusal('BAD_REQUEST', 'The caller hung up while the request was waiting. Nothing was sent.', 'Send it again.');

/** `/<platform>[@<account>]/<path>` */
export function proxyRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.route({
    method: METHODS,
    url: '/*',
    async handler({ method, url, headers, body }, reply) {
      const waiting = new AbortController();
      reply.raw.once('close', () => {
        if (!reply.raw.writableEnded) waiting.abort(hungUp());
      });
      const call = { method, url, headers, body: Buffer.isBuffer(body) && body.length > 0 ? body : undefined };
      return send(reply, await gateway.handle(call, waiting));
    },
  });
}
