// The process that temporary.ts starts. Its one argument is the config file, and it reports its start to its parent.
import { ftruncateSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { buildApp } from '../../app.js';
import { dataFolder, setting } from '../../src/lib/env.js';
import { reason, SetupError } from '../../src/lib/errors.js';
import { FolderInUse, lockFolder } from '../../src/store/lock.js';
import { commandLog } from '../support/log.js';
import { stopSignal } from '../support/process.js';
import { removeAddressFile, writeAddressFile } from './address.js';
import { hasLeases } from './leases.js';
import { listenWithFallback } from './listen.js';

const POLL_MS = 100;

/** Tells the parent that start-up is over, with the error if it failed, and closes the channel. */
function reportToParent(outcome: { error?: string }): void {
  if (!process.connected) return;
  process.send?.(outcome, () => {
    if (process.channel) process.disconnect();
  });
}

async function lastLeaseReleased(app: FastifyInstance, restoreAddress: () => void): Promise<void> {
  for (;;) {
    await delay(POLL_MS, undefined, { ref: false });
    if (hasLeases()) continue;
    // A new command takes its lease before it reads the address. With the address removed first, either its lease is
    // seen below, or it finds no address and starts another gateway.
    removeAddressFile(app);
    if (!hasLeases()) return;
    restoreAddress();
  }
}

const stopped = stopSignal();
try {
  const config = process.argv[2];
  // A gateway on Redis does not lock the data folder itself. The lock makes the commands share one gateway.
  if (setting(process.env, 'POSTERN_STORE')) process.on('exit', lockFolder(dataFolder(process.env)));
  const app = await buildApp({ configFile: config, log: commandLog });
  try {
    ftruncateSync(process.stderr.fd);
    const base = await listenWithFallback(app, '127.0.0.1');
    const writeAddress = () => writeAddressFile(app, base, { isTemporary: true, config });
    writeAddress();
    reportToParent({});
    await Promise.race([stopped, lastLeaseReleased(app, writeAddress)]);
    const { queued } = app.postern.gateway;
    if (queued > 0)
      commandLog.warn(`Writes left in the outbox: ${queued}. They go out only while a gateway runs: "postern serve".`);
  } finally {
    await app.close();
  }
} catch (error) {
  // If another gateway has the folder, the parent looks for that one.
  if (error instanceof FolderInUse) reportToParent({});
  else reportToParent({ error: error instanceof SetupError ? error.message : `${reason(error)}.` });
}
