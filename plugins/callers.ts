import type { FastifyInstance, FastifyRequest } from 'fastify';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { tokenIn } from '../src/access/token.js';
import { CallerLimit } from './caller-limit.js';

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

export const isOpen = (request: FastifyRequest): boolean =>
  request.url.startsWith('/_postern') && request.routeOptions.config.isOpen === true;

/** Finds out who is calling, before any body is read, and counts the request against that caller. */
export function identifyCallers(app: FastifyInstance): void {
  const { gateway, config } = app.postern;
  const limit = new CallerLimit(config.callers.rateLimit);
  app.decorateRequest('caller');
  app.addHook('onRequest', (request, _reply, done) => {
    if (isOpen(request)) {
      request.caller = ANYONE;
      done();
      return;
    }
    const address = request.socket.remoteAddress ?? '';
    const admit = (caller: Caller) => done(limit.count((request.caller = caller), address, request.trace.startedAt));
    const token = tokenIn(request);
    const isLocal = LOOPBACK_PEER.test(address);
    const known = gateway.callers.atHand(token, isLocal, request.trace.startedAt);
    if (known) admit(known);
    else gateway.callers.identify(token, isLocal).then(admit, done);
  });
}
