import type { FastifyInstance } from 'fastify';
import type { Bodies } from '../plugins/bodies.js';
import { report } from '../plugins/observe.js';
import { send } from '../plugins/send.js';
import type { Gateway } from '../src/gateway.js';
import type { McpEndpoint } from '../src/mcp/endpoint.js';
import { baseOf } from './common.js';

/** Streamable HTTP. The SDK is loaded when it is first needed. */
export function mcpRoute(app: FastifyInstance, gateway: Gateway, bodies: Bodies): void {
  let loading: Promise<McpEndpoint> | undefined;
  app.route({
    method: ['POST', 'GET', 'DELETE'],
    url: '/_postern/mcp',
    async handler(request, reply) {
      const { id, method, headers, caller, controller, server } = request;
      const body = await bodies.whole(reply);
      const endpoint = await (loading ??= import('../src/mcp/endpoint.js').then((mcp) => new mcp.McpEndpoint(gateway)));
      const answer = await endpoint.answer(
        { method, headers, body },
        {
          caller,
          controller,
          base: baseOf(request),
          report: (call, status) => report({ ...call, id, server }, status),
        },
      );
      send(reply, answer);
    },
  });
}
