// The process that temporary.ts starts. Its one argument is the config file, and it reports its start to its parent.
import { ftruncateSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { buildApp } from '../app.js';
import { dataFolder, setting } from '../src/lib/env.js';
import { reason, SetupError } from '../src/lib/errors.js';
import { FolderInUse, lockFolder } from '../src/store/lock.js';
import { announce, withdraw } from './address.js';
import { commandLog } from './log.js';
import { listenNear, stopSignal } from './process.js';
import { hasUsers } from './users.js';

const POLL_MS = 100;

const report = (outcome: { fault?: string }) =>
  process.connected && process.send?.(outcome, () => process.channel && process.disconnect());

async function lastUserGone(app: FastifyInstance, reannounce: () => void): Promise<void> {
  for (;;) {
    await delay(POLL_MS, undefined, { ref: false });
    if (hasUsers()) continue;
    // A newcomer enlists and then reads the address. So it is either seen here, or finds no address.
    withdraw(app);
    if (!hasUsers()) return;
    reannounce();
  }
}

const stopped = stopSignal();
try {
  const config = process.argv[2];
  // A gateway on Redis does not claim the folder itself, and the commands are to share one.
  if (setting(process.env, 'POSTERN_STORE')) process.on('exit', lockFolder(dataFolder(process.env)));
  const app = await buildApp({ configFile: config, log: commandLog });
  try {
    ftruncateSync(process.stderr.fd);
    const base = await listenNear(app, '127.0.0.1');
    const publish = () => announce(app, base, { isTemporary: true, config });
    publish();
    report({});
    await Promise.race([stopped, lastUserGone(app, publish)]);
    const { queued } = app.postern.gateway;
    if (queued > 0)
      commandLog.warn(`Writes left in the outbox: ${queued}. They go out only while a gateway runs: "postern serve".`);
  } finally {
    await app.close();
  }
} catch (error) {
  report(
    error instanceof FolderInUse ? {} : { fault: error instanceof SetupError ? error.message : `${reason(error)}.` },
  );
}
