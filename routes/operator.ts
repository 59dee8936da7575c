import type { FastifyPluginCallback } from 'fastify';
import { passIn } from '../plugins/callers.js';
import { iso } from '../src/lib/clock.js';
import { onlyWithPass, OPEN, param, sendReceipt } from './common.js';

/** What only the holder of the vault key may do. No caller token opens these, nor does the absence of callers. */
export const operatorRoutes: FastifyPluginCallback = (app, _options, done) => {
  const { gateway } = app.postern;
  const { approvals, passes } = gateway;

  app.post('/_postern/operator/session', OPEN, async (request) => {
    const { pass, until } = await passes.redeem(passIn(request) ?? '');
    return { pass, expires_at: iso(until) };
  });

  app.delete('/_postern/operator/session', onlyWithPass('decide'), async (request, reply) => {
    await passes.end(passIn(request) ?? '', 'decide');
    return reply.code(204).send();
  });

  app.get('/_postern/operator/writes/:id', onlyWithPass('decide'), (request) => approvals.show(param(request, 'id')));

  for (const verb of ['approve', 'deny']) {
    app.post(`/_postern/operator/writes/:id/${verb}`, onlyWithPass('decide'), async (request, reply) =>
      sendReceipt(reply, await approvals.decide(param(request, 'id'), verb === 'approve')),
    );
  }

  app.post('/_postern/operator/logins/:account', onlyWithPass('look'), (request) =>
    gateway.checkLogin(param(request, 'account')),
  );
  done();
};
