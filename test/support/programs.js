import { existsSync } from 'node:fs';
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
