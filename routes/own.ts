import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { Refusal } from '../src/errors.js';
import type { Gateway } from '../src/gateway.js';
import { PACKAGE_ROOT, VERSION } from '../src/version.js';

const ROUTES = ['health', 'status', 'receipts', 'receipts/:id', 'verify', 'metrics', 'openapi.yaml'].map(
  (path) => `/_postern/${path}`,
);

/** What the gateway says about itself. */
export function ownRoutes(app: FastifyInstance, gateway: Gateway): void {
  app.get('/_postern/health', { config: { isOpen: true } }, ({ trace }) => {
    trace.isRoutine = true;
    return { status: 'ok', version: VERSION };
  });

  app.get('/_postern/metrics', async ({ trace }, reply) => {
    trace.isRoutine = true;
    const { type, text } = await gateway.metrics.render();
    return reply.type(type).send(text);
  });

  app.get('/_postern/status', async ({ caller }) => ({ accounts: await gateway.status(caller) }));

  app.get('/_postern/openapi.yaml', { config: { isOpen: true } }, async (_request, reply) =>
    reply.type('application/yaml').send(await readFile(join(PACKAGE_ROOT, 'openapi.yaml'))),
  );

  for (const url of ['/', '/_postern', '/_postern/*']) {
    app.all(url, () => {
      const hint = `Send platform requests to /<platform>/<path>. Postern's own routes are ${ROUTES.join(', ')}.`;
      throw new Refusal('NOT_FOUND', 'Postern has no such route.', hint);
    });
  }
}
