import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { Refusal } from '../src/errors.js';
import type { Gateway } from '../src/gateway.js';

const listQuery = z.object({
  limit: z.coerce.number().int().min(1).max(500).default(50),
  before: z.string().optional(),
});
const byId = z.object({ id: z.string() });

export function receiptRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.get('/_postern/receipts', async ({ query }) => {
    const { data } = listQuery.safeParse(query);
    if (data) return { receipts: await gateway.receipts(data.limit, data.before) };
    throw new Refusal('BAD_REQUEST', 'The query is not valid.', 'Use limit=1 to 500, and before=<a receipt id>.');
  });

  app.get('/_postern/receipts/:id', async ({ params }, reply) => {
    const receipt = await gateway.receipt(byId.parse(params).id);
    return reply.headers({ 'postern-state': receipt.state, 'postern-receipt': receipt.id }).send(receipt);
  });
}
