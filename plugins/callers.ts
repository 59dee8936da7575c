import type { FastifyRequest } from 'fastify';
import fp from 'fastify-plugin';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { notSignedIn } from '../src/access/passes.js';
import { tokenIn } from '../src/access/token.js';
import { header } from '../src/kit/http.js';

declare module 'fastify' {
  interface FastifyRequest {
    caller: Caller;
  }
  interface FastifyContextConfig {
    /** The route needs no token, and tells nothing about any account. */
    isOpen?: boolean;
    /** The weakest kind of operator's pass that the route takes in place of a caller token. */
    pass?: 'look' | 'decide';
    /** The route takes a pass only. */
    needsPass?: boolean;
  }
}

const LOOPBACK_PEER = /^(::1$|(::ffff:)?127\.)/;

export const passIn = (request: FastifyRequest): string | undefined => header(request, 'postern-operator');

/** Finds out who is calling, before any body is read. */
export const callers = fp(
  (app, _options, done) => {
    const { gateway } = app.postern;

    async function checkPass(pass: string | undefined, least: 'look' | 'decide' | undefined): Promise<Caller> {
      if (pass === undefined) throw notSignedIn('Only the operator may do this');
      const kind = await gateway.passes.kindOf(pass);
      if (kind === 'decide' || (kind === 'look' && least === 'look')) return ANYONE;
      throw notSignedIn('The sign-in has ended, or does not allow this');
    }

    app.decorateRequest('caller');
    app.addHook('onRequest', async (request) => {
      const { isOpen, pass, needsPass } = request.routeOptions.config;
      if (isOpen) request.caller = ANYONE;
      else if (needsPass ?? (pass && passIn(request) !== undefined))
        request.caller = await checkPass(passIn(request), pass);
      else
        request.caller = await gateway.callers.identify(
          tokenIn(request),
          LOOPBACK_PEER.test(request.socket.remoteAddress ?? ''),
        );
    });
    done();
  },
  { name: 'callers' },
);
