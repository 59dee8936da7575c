import type { FastifyInstance } from 'fastify';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { tokenIn } from '../src/access/token.js';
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

const LOOPBACK_PEER = /^(::1$|(::ffff:)?127\.)/;

/** Finds out who is calling, before any body is read. */
export function identifyCallers(app: FastifyInstance, gateway: Gateway): void {
  app.decorateRequest('caller');
  app.addHook('onRequest', async (request) => {
    const isOpen = request.url.startsWith('/_postern/') && request.routeOptions.config.isOpen;
    const isLocal = LOOPBACK_PEER.test(request.socket.remoteAddress ?? '');
    request.caller = isOpen ? ANYONE : await gateway.identify(tokenIn(request), isLocal);
  });
}
