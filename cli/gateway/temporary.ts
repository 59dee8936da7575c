// When `run` or `mcp` finds no gateway, it starts a temporary one as a separate process. Later `run` and `mcp`
// commands share that gateway. It stops when the last one exits.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { dataFolder, setting } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';
import { stringAt } from '../../src/lib/json.js';
import { FolderInUse, lockFolder } from '../../src/store/lock.js';
import { readAddressFile, resolveConfigPath } from './address.js';
import { findGateway } from './client.js';
import { acquireLease, hasLeases } from './leases.js';

const POLL_MS = 50;
/** How long another gateway may take to start or to stop. */
const TIMEOUT_MS = 40_000;

const logFile = () => join(dataFolder(process.env), 'gateway.log');

/** Finds the running gateway, or starts a temporary one. Call `close` when it is no longer needed. */
export async function ensureGateway(configFile: string | undefined): Promise<{ url: string; close(): Promise<void> }> {
  const isLocal = setting(process.env, 'POSTERN_URL') === undefined;
  // The lease comes first, so that a temporary gateway cannot stop just after it has been found.
  const releaseLease = isLocal ? acquireLease() : undefined;
  let url = await findGateway();
  const deadline = Date.now() + TIMEOUT_MS;
  while (url === undefined) {
    if (Date.now() > deadline)
      throw new SetupError('A gateway holds the data folder and gives no address. Set POSTERN_URL to it.');
    await start(configFile);
    url = await findGateway();
  }
  if (isLocal) assertSameConfig(configFile);
  return {
    url,
    async close() {
      releaseLease?.();
      if (isLocal && readAddressFile()?.isTemporary) await waitForShutdown();
    },
  };
}

/** Sharing a gateway that has another config could send a rehearsal to a real platform, or real work to a sandbox. */
function assertSameConfig(flag: string | undefined): void {
  const { configFile, isTemporary } = readAddressFile() ?? {};
  // Without --config, a command accepts whatever config `postern serve` was started with.
  if (flag === undefined && !isTemporary) return;
  if (configFile === resolveConfigPath(flag)) return;
  const running = configFile === undefined ? 'no config' : `another config, ${configFile}`;
  throw new SetupError(
    `The gateway on this data folder is running with ${running}. ` +
      'Stop it first, or give this command a POSTERN_HOME of its own.',
  );
}

/** Resolves once the new gateway listens, or has found that another one holds the data folder. */
async function start(configFile: string | undefined): Promise<void> {
  const log = openSync(logFile(), 'a', 0o600);
  const child = fork(new URL('temporary-process.js', import.meta.url), configFile === undefined ? [] : [configFile], {
    detached: true,
    stdio: ['ignore', 'ignore', log, 'ipc'],
  });
  closeSync(log);
  const [report] = (await Promise.race([once(child, 'message'), once(child, 'disconnect')])) as unknown[];
  child.unref();
  if (report === undefined) throw new SetupError(`The gateway did not start. See ${logFile()}.`);
  const error = stringAt(report, 'error');
  if (error !== undefined) throw new SetupError(error);
}

/** The last command to exit waits for the temporary gateway to stop, and prints the gateway's warnings. */
async function waitForShutdown(): Promise<void> {
  const deadline = Date.now() + TIMEOUT_MS;
  while (readAddressFile() !== undefined || isLocked()) {
    const willKeepRunning = hasLeases() || readAddressFile()?.isTemporary === false;
    if (willKeepRunning || Date.now() > deadline) return;
    await delay(POLL_MS);
  }
  process.stderr.write(readFileSync(logFile(), { flag: 'a+' }));
}

function isLocked(): boolean {
  try {
    const unlock = lockFolder(dataFolder(process.env));
    unlock();
    return false;
  } catch (error) {
    return error instanceof FolderInUse;
  }
}
