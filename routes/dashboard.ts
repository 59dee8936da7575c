import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { FastifyPluginCallback } from 'fastify';
import { PACKAGE_ROOT } from '../src/lib/version.js';
import { OPEN } from './common.js';

const FILES = {
  '': ['index.html', 'text/html; charset=utf-8'],
  'dashboard.js': ['main.js', 'text/javascript; charset=utf-8'],
  'dashboard.css': ['style.css', 'text/css; charset=utf-8'],
  'icon.svg': ['icon.svg', 'image/svg+xml'],
} as const;

const HEADERS = {
  // No script can turn a string into markup, and the page cannot be framed.
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cross-origin-opener-policy': 'same-origin',
  'cache-control': 'no-cache',
};

/** The operator's page. Its files hold no data: it asks the other routes for that. */
export const dashboardRoutes: FastifyPluginCallback = (app, _options, done) => {
  app.get('/_postern', OPEN, (_request, reply) => reply.redirect('/_postern/', 308));
  for (const [path, [file, type]] of Object.entries(FILES)) {
    app.get(`/_postern/${path}`, OPEN, async (_request, reply) => {
      const content = await readFile(join(PACKAGE_ROOT, 'dist', 'dashboard', file));
      return reply.headers(HEADERS).type(type).send(content);
    });
  }
  done();
};
