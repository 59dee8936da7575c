import type { FastifyInstance } from 'fastify';
import { buildApp } from '../app.js';
import type { SimAccount } from '../sandbox/kit/simulator.js';
import { importAccount } from '../src/accounts/import.js';
import type { Log } from '../src/lib/log.js';
import { quoted } from '../src/lib/shell.js';
import { PLATFORMS } from '../src/platforms/index.js';
import { generateKey } from '../src/vault/key.js';
import { temporaryFolder } from './process.js';

export type ThrowawayEnv = Record<'POSTERN_HOME' | 'POSTERN_KEY', string>;

/** A gateway with a data folder of its own, which holds these accounts of the sandbox until the process ends. */
export async function throwawayGateway(
  accounts: Record<string, SimAccount>,
  config: object,
  log?: Log,
): Promise<{ app: FastifyInstance; env: ThrowawayEnv }> {
  const env = { POSTERN_HOME: temporaryFolder('postern-demo-'), POSTERN_KEY: generateKey() };
  for (const platform of PLATFORMS) {
    const sources = Object.entries(accounts[platform.id]?.files ?? {}).map(([name, text]) => ({ name, text }));
    if (sources.length > 0) await importAccount(env, platform, sources);
  }
  return { app: await buildApp({ env, config, log }), env };
}

/** The shell line after which the other commands work on that folder, and on nothing of the user's own. */
export const switchTo = ({ POSTERN_HOME, POSTERN_KEY }: ThrowawayEnv): string =>
  `export POSTERN_HOME=${quoted(POSTERN_HOME)} POSTERN_KEY=${POSTERN_KEY}; unset POSTERN_KEY_FILE POSTERN_STORE POSTERN_URL`;
