import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { z } from 'zod';

const load = createRequire(import.meta.url);
const MANIFEST = load.resolve('postern/package.json');

/** The folder that the package is installed in. */
export const PACKAGE_ROOT = dirname(MANIFEST);
export const VERSION = z.object({ version: z.string() }).parse(load(MANIFEST)).version;
