import type { FastifyInstance } from 'fastify';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { tokenIn } from '../src/access/token.js';
import { isLoopback } from '../src/config/loopback.js';
import type { Gateway } from '../src/gateway.js';

declare module 'fastify' {
  interface FastifyRequest {
    caller: Caller;
  }
  interface FastifyContextConfig {
    /** The route needs no token, and tells nothing about any account. */
    isOpen?: boolean;
  }
}

/** Finds out who is calling, before any body is read. */
export function identifyCallers(app: FastifyInstance, gateway: Gateway): void {
  app.decorateRequest('caller');
  app.addHook('onRequest', async (request) => {
    const isLocal = isLoopback((request.socket.remoteAddress ?? '').replace(/^::ffff:/, ''));
    request.caller = request.routeOptions.config.isOpen ? ANYONE : await gateway.identify(tokenIn(request), isLocal);
  });
}
