import type { FastifyPluginCallback } from 'fastify';
import { acceptUpgrade, isUpgrade } from '../plugins/upgrades.js';
import { ANYONE } from '../src/access/callers.js';
import { tokenIn, withoutToken } from '../src/access/token.js';
import type { AgentRequest } from '../src/calls/request.js';
import { Batch } from '../src/lib/batch.js';
import { baseOf } from './common.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** `/<platform>[@<account>]/<path>` */
export const proxyRoutes: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  const [arrivals, answers] = [new Batch(), new Batch()];
  app.route({
    method: METHODS,
    url: '/*',
    async handler(request, reply) {
      const body = await app.bodies.read(reply);
      await arrivals.join(gateway.isIdle);
      const { method, caller, trace } = request;
      const { headers, url } = withoutToken(request.headers, request.url);
      const agentRequest: AgentRequest = {
        method,
        url,
        headers,
        caller,
        trace,
        body: Buffer.isBuffer(body) ? body : undefined,
        largeBody: Buffer.isBuffer(body) ? undefined : body,
        keyToken: caller === ANYONE || 'postern-token' in request.headers ? undefined : tokenIn(request),
        base: baseOf(request),
        isUpgrade: isUpgrade(request.raw),
      };
      const answer = await gateway.handle(agentRequest, request.controller);
      if (answer.relay) return acceptUpgrade(reply, answer.relay);
      await answers.join(gateway.isIdle);
      reply.answer(answer);
    },
  });
  done();
};
