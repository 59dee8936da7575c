import type { FastifyInstance } from 'fastify';
import { send } from '../plugins/send.js';
import type { Gateway } from '../src/gateway.js';
import { untilHangUp } from './calls.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** Every program on the machine counts as one caller. */
const CALLER = 'local';

/** `/<platform>[@<account>]/<path>` */
export function proxyRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.route({
    method: METHODS,
    url: '/*',
    async handler({ method, url, headers, host, body: raw }, reply) {
      const body = Buffer.isBuffer(raw) && raw.length > 0 ? raw : undefined;
      const call = { method, url, headers, body, caller: CALLER, base: `http://${host}` };
      return send(reply, await gateway.handle(call, untilHangUp(reply)));
    },
  });
}
