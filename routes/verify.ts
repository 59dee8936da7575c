import type { FastifyInstance } from 'fastify';
import type { Bodies } from '../plugins/bodies.js';
import type { Gateway } from '../src/gateway.js';
import { Refusal } from '../src/lib/errors.js';
import { parseJson } from '../src/lib/json.js';
import { faultsOf } from '../src/lib/schema.js';
import { verifyRequestSchema } from '../src/verify/shapes.js';

export function verifyRoute(app: FastifyInstance, gateway: Gateway, bodies: Bodies): void {
  app.post('/_postern/verify', async (_request, reply) => {
    const json = parseJson((await bodies.whole(reply)) ?? '');
    const { data, error } = verifyRequestSchema.safeParse(json);
    if (!error) return gateway.verify(data);
    const fault = json === undefined ? 'it is not JSON' : faultsOf(error);
    throw new Refusal(
      'BAD_REQUEST',
      `The body is not valid: ${fault}.`,
      'Send {"url": "https://…", "expect": "optional text"}.',
    );
  });
}
