import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { stringify } from 'yaml';
import { buildApp } from '../../app.js';
import type { SimAccount } from '../../sandbox/kit/simulator.js';
import { importAccount } from '../../src/accounts/import.js';
import { SANDBOX_HOME } from '../../src/config/sandbox.js';
import { createPrivateFile } from '../../src/lib/files.js';
import type { Log } from '../../src/lib/log.js';
import { PLATFORMS } from '../../src/platforms/index.js';
import { generateKey } from '../../src/vault/key.js';
import { temporaryFolder } from '../support/process.js';
import { quoted } from '../../src/lib/shell.js';

type SandboxEnv = Record<'POSTERN_HOME' | 'POSTERN_KEY', string>;

/** Makes a sandbox's data folder inside `parent`. Its config points every command at the simulated platforms. */
export function createSandboxHome(parent: string, config: object): string {
  const home = join(parent, SANDBOX_HOME);
  createPrivateFile(join(home, 'postern.yaml'), stringify(config));
  return home;
}

/** Builds a gateway with these sandbox accounts, in a temporary data folder that is removed when the process ends. */
export async function buildSandboxedGateway(
  accounts: Record<string, SimAccount>,
  config: object,
  log?: Log,
): Promise<{ app: FastifyInstance; env: SandboxEnv }> {
  const env = { POSTERN_HOME: createSandboxHome(temporaryFolder('postern-demo-'), config), POSTERN_KEY: generateKey() };
  for (const platform of PLATFORMS) {
    const sources = Object.entries(accounts[platform.id]?.files ?? {}).map(([name, text]) => ({ name, text }));
    if (sources.length > 0) await importAccount(env, platform, sources);
  }
  return { app: await buildApp({ env, log }), env };
}

/** A shell line that points the other commands at that data folder, and away from the user's own. */
export const shellExports = ({ POSTERN_HOME, POSTERN_KEY }: SandboxEnv): string =>
  `export POSTERN_HOME=${quoted(POSTERN_HOME)} POSTERN_KEY=${POSTERN_KEY}; unset POSTERN_KEY_FILE POSTERN_STORE POSTERN_URL POSTERN_TOKEN`;
