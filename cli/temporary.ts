// A gateway for commands that find none. It is a process of its own, which lasts until the last of them has left.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { dataFolder, setting } from '../src/lib/env.js';
import { SetupError } from '../src/lib/errors.js';
import { stringAt } from '../src/lib/json.js';
import { FolderInUse, lockFolder } from '../src/store/lock.js';
import { configInUse, lastAddress } from './address.js';
import { findGateway } from './client.js';
import { enlist, hasUsers } from './users.js';

const POLL_MS = 50;
/** How long another gateway may take to start or to stop. */
const PATIENCE_MS = 40_000;

const logFile = () => join(dataFolder(process.env), 'gateway.log');

export async function ensureGateway(configFile: string | undefined): Promise<{ url: string; close(): Promise<void> }> {
  // First, so that a gateway that is found cannot be about to end.
  const leave = setting(process.env, 'POSTERN_URL') === undefined ? enlist() : undefined;
  let url = await findGateway();
  for (const until = Date.now() + PATIENCE_MS; url === undefined; url = await findGateway()) {
    if (Date.now() > until)
      throw new SetupError('A gateway holds the data folder and gives no address. Set POSTERN_URL to it.');
    await start(configFile);
  }
  if (leave) refuseOtherConfig(configFile);
  return {
    url,
    async close() {
      leave?.();
      if (leave && lastAddress()?.isTemporary) await seeOut();
    },
  };
}

/** A rehearsal must not post for real, nor real work go to a sandbox, because another command came first. */
function refuseOtherConfig(flag: string | undefined): void {
  const { configFile, isTemporary } = lastAddress() ?? {};
  if ((flag === undefined && !isTemporary) || configFile === configInUse(flag)) return;
  throw new SetupError(
    `The gateway on this data folder is running with ${configFile === undefined ? 'no config' : `another config, ${configFile}`}. ` +
      'Stop it first, or give this command a POSTERN_HOME of its own.',
  );
}

/** Returns when it listens, or has found the data folder in use. */
async function start(configFile: string | undefined): Promise<void> {
  const log = openSync(logFile(), 'a', 0o600);
  const child = fork(new URL('temporary-gateway.js', import.meta.url), configFile === undefined ? [] : [configFile], {
    detached: true,
    stdio: ['ignore', 'ignore', log, 'ipc'],
  });
  closeSync(log);
  const [report] = (await Promise.race([once(child, 'message'), once(child, 'disconnect')])) as unknown[];
  child.unref();
  const fault = report === undefined ? `The gateway did not start. See ${logFile()}.` : stringAt(report, 'fault');
  if (fault !== undefined) throw new SetupError(fault);
}

/** The last to leave waits for the end, and passes on what the gateway has had to say. */
async function seeOut(): Promise<void> {
  const until = Date.now() + PATIENCE_MS;
  while (lastAddress() ?? isLocked()) {
    if (hasUsers() || lastAddress()?.isTemporary === false || Date.now() > until) return;
    await delay(POLL_MS);
  }
  process.stderr.write(readFileSync(logFile(), { flag: 'a+' }));
}

function isLocked(): boolean {
  try {
    lockFolder(dataFolder(process.env))();
    return false;
  } catch (error) {
    return error instanceof FolderInUse;
  }
}
