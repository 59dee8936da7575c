import type { FastifyInstance, FastifyRequest } from 'fastify';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { notSignedIn } from '../src/access/passes.js';
import { tokenIn } from '../src/access/token.js';
import { header } from '../src/kit/http.js';
import { CallerLimit } from './caller-limit.js';

declare module 'fastify' {
  interface FastifyRequest {
    caller: Caller;
  }
  interface FastifyContextConfig {
    /** The route needs no token, and tells nothing about any account. */
    isOpen?: boolean;
    /** The least pass of the operator's that it takes in place of a token. */
    pass?: 'look' | 'decide';
    /** It takes nothing else. */
    needsPass?: boolean;
  }
}

const LOOPBACK_PEER = /^(::1$|(::ffff:)?127\.)/;

export const passIn = (request: FastifyRequest): string | undefined => header(request, 'postern-operator');

/** Finds out who is calling, before any body is read, and counts the request against that caller. */
export function identifyCallers(app: FastifyInstance): void {
  const { gateway, config } = app.postern;
  const limit = new CallerLimit(config.callers.rateLimit);

  async function checkPass(pass: string | undefined, least: 'look' | 'decide' | undefined): Promise<Caller> {
    if (pass === undefined) throw notSignedIn('Only the operator may do this');
    const kind = await gateway.passes.kindOf(pass);
    if (kind === 'decide' || (kind === 'look' && least === 'look')) return ANYONE;
    throw notSignedIn('The sign-in has ended, or does not allow this');
  }

  app.decorateRequest('caller');
  app.addHook('onRequest', (request, _reply, done) => {
    const address = request.socket.remoteAddress ?? '';
    const admit = (caller: Caller) => done(limit.count((request.caller = caller), address, request.trace.startedAt));
    // Fastify builds `routeOptions` anew each time, which a platform's path is spared.
    if (!/^\/[a-z]/.test(request.url)) {
      const { isOpen, pass, needsPass } = request.routeOptions.config;
      if (isOpen) {
        request.caller = ANYONE;
        done();
        return;
      }
      if (needsPass ?? (pass && passIn(request) !== undefined)) {
        checkPass(passIn(request), pass).then(admit, done);
        return;
      }
    }
    const token = tokenIn(request);
    const isLocal = LOOPBACK_PEER.test(address);
    gateway.callers.identify(token, isLocal).then(admit, done);
  });
}
