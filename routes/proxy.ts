import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Bodies } from '../plugins/bodies.js';
import { send } from '../plugins/send.js';
import { acceptUpgrade, isUpgrade } from '../plugins/upgrades.js';
import { ANYONE } from '../src/access/callers.js';
import { tokenIn, withoutToken } from '../src/access/token.js';
import type { AgentRequest } from '../src/calls/request.js';
import type { Gateway } from '../src/gateway.js';
import type { LargeBody } from '../src/kit/http.js';
import { Batch } from '../src/lib/batch.js';
import { baseOf } from './common.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** `/<platform>[@<account>]/<path>` */
export function proxyRoutes(app: FastifyInstance, gateway: Gateway, bodies: Bodies): void {
  function forward(reply: FastifyReply, body?: Buffer | LargeBody): Promise<void> {
    const { request } = reply;
    const { method, caller, trace } = request;
    const { headers, url } = withoutToken(request.headers, request.url);
    const call: AgentRequest = {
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
    return gateway
      .handle(call, request.controller)
      .then((answer) => (answer.relay ? acceptUpgrade(reply, answer.relay) : send(reply, answer)));
  }

  const arrivals = new Batch();
  const inTurn = (reply: FastifyReply, body?: Buffer | LargeBody) =>
    arrivals.turn(gateway.isIdle)?.then(() => forward(reply, body)) ?? forward(reply, body);
  app.route({
    method: METHODS,
    url: '/*',
    handler: (_request, reply) => bodies.read(reply)?.then((body) => inTurn(reply, body)) ?? inTurn(reply),
  });
}
