import type { FastifyPluginCallback } from 'fastify';
import { Refusal } from '../src/lib/errors.js';
import { parseJson } from '../src/lib/json.js';
import { faultsOf } from '../src/lib/schema.js';
import { verifyRequestSchema } from '../src/verify/shapes.js';

export const verifyRoute: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  app.post('/_postern/verify', async (_request, reply) => {
    const json = parseJson((await app.bodies.whole(reply)) ?? '');
    const { data, error } = verifyRequestSchema.safeParse(json);
    if (!error) return gateway.verify(data);
    const fault = json === undefined ? 'it is not JSON' : faultsOf(error);
    throw new Refusal(
      'BAD_REQUEST',
      `The body is not valid: ${fault}.`,
      'Send {"url": "https://…", "expect": "optional text"}.',
    );
  });
  done();
};
