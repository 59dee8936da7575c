import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';

/** The first of these programs that is on the PATH. */
export const programPath = (...names) =>
  names
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find(existsSync);

/** The programs without which some tests are skipped. */
export const OPTIONAL = {
  chromium: process.env.CHROMIUM_PATH ?? programPath('chromium', 'chromium-browser', 'google-chrome'),
  'redis-server': programPath('redis-server'),
};

/** For a program that cannot pick its own. */
export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
