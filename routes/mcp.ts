import type { FastifyPluginCallback } from 'fastify';
import { report } from '../plugins/observe.js';
import type { McpEndpoint } from '../src/mcp/endpoint.js';
import { baseOf } from './common.js';

/** Streamable HTTP. The SDK is loaded when it is first needed. */
export const mcpRoute: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  let loading: Promise<McpEndpoint> | undefined;
  app.route({
    method: ['POST', 'GET', 'DELETE'],
    url: '/_postern/mcp',
    async handler(request, reply) {
      const { id, method, headers, caller, server } = request;
      // A client can cancel one call and go on using the connection, so the call has a controller of its own.
      const controller = new AbortController();
      reply.raw.on('close', () => {
        if (request.controller.signal.aborted) controller.abort(request.controller.signal.reason);
      });
      const body = await app.bodies.whole(reply);
      const endpoint = await (loading ??= import('../src/mcp/endpoint.js').then((mcp) => new mcp.McpEndpoint(gateway)));
      const answer = await endpoint.answer(
        { method, headers, body },
        {
          caller,
          controller,
          base: baseOf(request),
          report: (made, status) => report({ ...made, id, server }, status),
        },
      );
      reply.answer(answer);
    },
  });
  done();
};
