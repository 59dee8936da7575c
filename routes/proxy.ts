import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Bodies } from '../plugins/bodies.js';
import { send } from '../plugins/send.js';
import { acceptUpgrade, isUpgrade } from '../plugins/upgrades.js';
import { ANYONE } from '../src/access/callers.js';
import { tokenIn, withoutToken } from '../src/access/token.js';
import type { Gateway } from '../src/gateway.js';
import type { Call } from '../src/pipeline/types.js';

const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** `/<platform>[@<account>]/<path>` */
export function proxyRoutes(app: FastifyInstance, gateway: Gateway, bodies: Bodies): void {
  async function forward(reply: FastifyReply): Promise<void> {
    const { request } = reply;
    const { method, caller, trace } = request;
    const reading = bodies.read(reply);
    const body = reading && (await reading);
    const { headers, url } = withoutToken(request.headers, request.url);
    const call: Call = {
      method,
      url,
      headers,
      caller,
      trace,
      body: Buffer.isBuffer(body) ? body : undefined,
      largeBody: Buffer.isBuffer(body) ? undefined : body,
      keyToken: caller === ANYONE || 'postern-token' in request.headers ? undefined : tokenIn(request),
      base: `http://${headers.host as string}`,
      isUpgrade: isUpgrade(request.raw),
    };
    const answer = await gateway.handle(call, request.waiting);
    if (answer.relay) await acceptUpgrade(reply, answer.relay);
    else send(reply, answer);
  }

  app.route({ method: METHODS, url: '/*', handler: (_request, reply) => forward(reply) });
}
