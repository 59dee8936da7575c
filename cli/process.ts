// What the commands that keep running have in common.
import { mkdtempSync, rmSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, relative } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { reason, SetupError } from '../src/lib/errors.js';
import { unbracketed } from '../src/lib/loopback.js';
import { quoted } from '../src/lib/shell.js';

/** npm passes on the Ctrl-C that the terminal has already sent, so a signal this soon is the same one. */
const ECHO_MS = 1000;

/** Resolves on the first signal to stop. Another, later, ends the process at once. */
export function stopSignal(): Promise<void> {
  let firstAt: number | undefined;
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        firstAt ??= performance.now();
        if (performance.now() - firstAt > ECHO_MS) process.exit(1);
        resolve();
      });
    }
  });
}

/** A private folder that is removed when the process ends. */
export function temporaryFolder(prefix: string): string {
  const folder = mkdtempSync(join(tmpdir(), prefix));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Returns the gateway's base URL. */
export async function listen(app: FastifyInstance, host: string, port: number): Promise<string> {
  try {
    await app.listen({ host: unbracketed(host), port });
  } catch (error) {
    throw new SetupError(`Cannot listen on ${host}:${port}: ${reason(error)}. Choose another port with --port.`);
  }
  const bound = app.server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

/** On the usual port, or on any if that is taken. */
export const listenNear = (app: FastifyInstance, host: string): Promise<string> =>
  listen(app, host, app.postern.config.server.port).catch(() => listen(app, host, 0));

/** How this program is run from the user's shell: by name once installed, else as it was started. */
export function ownCommand(): string {
  const script = process.argv[1] ?? '';
  if (!script.endsWith('.js') || script.includes('node_modules'))
    return script.includes('_npx') ? 'npx postern' : 'postern';
  const near = relative(process.cwd(), script);
  return `node ${quoted(near.startsWith('..') ? script : near)}`;
}
