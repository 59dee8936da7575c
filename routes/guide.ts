import type { FastifyPluginCallback } from 'fastify';
import { asMarkdown } from '../src/guide/markdown.js';
import { baseOf, param, SEEN_BY_OPERATOR } from './common.js';

export const guideRoutes: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  for (const url of ['/_postern/guide', '/_postern/guide/:platform']) {
    app.get(url, SEEN_BY_OPERATOR, async (request, reply) => {
      const guide = await gateway.guide(request.caller, baseOf(request), param(request, 'platform') || undefined);
      void reply.header('vary', 'accept');
      return prefersJson(request.headers.accept)
        ? guide
        : reply.type('text/markdown; charset=utf-8').send(asMarkdown(guide));
    });
  }
  done();
};

/** Only when it is asked for by name, ahead of Markdown (RFC 9110, section 12.5.1). */
function prefersJson(accept = ''): boolean {
  const weightOf = (type: string) => {
    const range = accept.split(',').find((one) => one.split(';')[0]?.trim().toLowerCase() === type);
    return range === undefined ? 0 : Number(/;\s*q=([\d.]+)/i.exec(range)?.[1] ?? 1);
  };
  return weightOf('application/json') > weightOf('text/markdown');
}
