import type { FastifyRequest } from 'fastify';
import fp from 'fastify-plugin';
import { withoutToken } from '../src/access/token.js';
import { readPreferences } from '../src/calls/preferences.js';
import { SAFE_METHODS } from '../src/kit/http.js';
import { Refusal } from '../src/lib/errors.js';
import { refuseOverrideInHead } from '../src/pipeline/method-override.js';

/** Postern's own routes refuse the headers that the pipeline refuses. It applies to the scope that it is registered in. */
export const ownRouteHeaders = fp(
  (app, _options, done) => {
    app.addHook('onRequest', (request, _reply, next) => {
      checkHead(request);
      next();
    });
    done();
  },
  { name: 'own-route-headers' },
);

function checkHead({ method, headers, url }: FastifyRequest): void {
  const head = { method, ...withoutToken(headers, url) };
  const { fault, dryRun } = readPreferences(head);
  if (fault) throw fault;
  refuseOverrideInHead(head);
  if (!dryRun || SAFE_METHODS.includes(method)) return;
  throw new Refusal(
    'BAD_REQUEST',
    "Postern's own routes have no dry run. Nothing was done.",
    'Leave the header Postern-Dry-Run out. Over MCP, call the tool "dry_run".',
  );
}
