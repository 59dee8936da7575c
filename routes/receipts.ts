import type { FastifyInstance, FastifyReply } from 'fastify';
import { z } from 'zod';
import { withoutToken } from '../src/access/token.js';
import { Refusal } from '../src/errors.js';
import type { Gateway } from '../src/gateway.js';
import { readPreferences } from '../src/pipeline/preferences.js';
import { faultsOf, receiptFilter } from '../src/publishing/filter.js';
import type { Receipt } from '../src/publishing/receipt.js';
import { queryOf } from '../src/upstream/query.js';

const idIn = (params: unknown) => z.object({ id: z.string() }).parse(params).id;

const answer = (reply: FastifyReply, receipt: Receipt) =>
  reply.headers({ 'postern-state': receipt.state, 'postern-receipt': receipt.id }).send(receipt);

export function receiptRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.get('/_postern/receipts', async ({ caller, url }) => {
    const query = queryOf(withoutToken({}, url).url);
    const { data, error } = receiptFilter.safeParse(Object.fromEntries(query));
    if (error) throw new Refusal('BAD_REQUEST', `The query is not valid: ${faultsOf(error)}.`, 'Correct it.');
    const found = await gateway.receipts(caller, { ...data, limit: data.limit + 1 });
    const receipts = found.slice(0, data.limit);
    query.set('before', receipts.at(-1)?.id ?? '');
    return { receipts, next: found.length > data.limit ? `/_postern/receipts?${query.toString()}` : undefined };
  });

  app.get('/_postern/receipts/:id', async (request, reply) =>
    answer(
      reply,
      await gateway.receipt(request.caller, idIn(request.params), readPreferences(request).waitMs, request.waiting),
    ),
  );

  app.post('/_postern/receipts/:id/check', async ({ caller, params }, reply) =>
    answer(reply, await gateway.check(caller, idIn(params))),
  );

  app.delete('/_postern/receipts/:id', async ({ caller, params }, reply) =>
    answer(reply, await gateway.cancel(caller, idIn(params))),
  );
}
