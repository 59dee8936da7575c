import type { FastifyPluginCallback } from 'fastify';
import { withoutToken } from '../src/access/token.js';
import { readPreferences } from '../src/calls/preferences.js';
import { queryOf } from '../src/kit/query.js';
import { Refusal } from '../src/lib/errors.js';
import { faultsOf } from '../src/lib/schema.js';
import { receiptFilter } from '../src/receipts/filter.js';
import { CHANGED_BY_OPERATOR, param, SEEN_BY_OPERATOR, sendReceipt } from './common.js';

export const receiptRoutes: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  app.get('/_postern/receipts', SEEN_BY_OPERATOR, async ({ caller, url }) => {
    const query = queryOf(withoutToken({}, url).url);
    const { data, error } = receiptFilter.safeParse(Object.fromEntries(query));
    if (error) throw new Refusal('BAD_REQUEST', `The query is not valid: ${faultsOf(error)}.`, 'Correct it.');
    const found = await gateway.receipts(caller, { ...data, limit: data.limit + 1 });
    const receipts = found.slice(0, data.limit);
    query.set('before', receipts.at(-1)?.id ?? '');
    return { receipts, next: found.length > data.limit ? `/_postern/receipts?${query.toString()}` : undefined };
  });

  app.get('/_postern/receipts/:id', SEEN_BY_OPERATOR, async (request, reply) => {
    const { waitMs } = readPreferences(request);
    return sendReceipt(reply, await gateway.receipt(request.caller, param(request, 'id'), waitMs, request.controller));
  });

  app.post('/_postern/receipts/:id/check', CHANGED_BY_OPERATOR, async (request, reply) =>
    sendReceipt(reply, await gateway.check(request.caller, param(request, 'id'))),
  );

  app.delete('/_postern/receipts/:id', CHANGED_BY_OPERATOR, async (request, reply) =>
    sendReceipt(reply, await gateway.cancel(request.caller, param(request, 'id'))),
  );
  done();
};
