import type { FastifyInstance } from 'fastify';

/** A signature is over bytes, so no body is parsed on its way in. */
export function keepBodiesRaw(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
}
