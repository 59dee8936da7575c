// The three parts of undici that a request needs. Its index also loads fetch, caches and mocks, which adds a fifth to
// the time to start. The paths are the same throughout version 7.
import { createRequire } from 'node:module';
import type * as undici from 'undici';

const load = createRequire(import.meta.url);

export const Pool = load('undici/lib/dispatcher/pool.js') as typeof undici.Pool;
export const Connection = load('undici/lib/dispatcher/client.js') as typeof undici.Client;
export const buildConnector = load('undici/lib/core/connect.js') as typeof undici.buildConnector;
