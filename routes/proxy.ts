import type { FastifyInstance } from 'fastify';
import { send } from '../plugins/send.js';
import { ANYONE } from '../src/access/callers.js';
import { tokenIn } from '../src/access/token.js';
import type { Gateway } from '../src/gateway.js';
import { untilHangUp } from './calls.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** `/<platform>[@<account>]/<path>` */
export function proxyRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.route({
    method: METHODS,
    url: '/*',
    async handler({ method, url, headers, host, caller, body: raw }, reply) {
      const body = Buffer.isBuffer(raw) && raw.length > 0 ? raw : undefined;
      const keyToken = caller === ANYONE || 'postern-token' in headers ? undefined : tokenIn({ headers, url });
      const call = { method, url, headers, body, caller, keyToken, base: `http://${host}` };
      return send(reply, await gateway.handle(call, untilHangUp(reply)));
    },
  });
}
