// The process that temporary.ts starts. Its one argument is the config file, and it reports its start to its parent.
import { ftruncateSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { buildApp } from '../app.js';
import { reason, SetupError } from '../src/errors.js';
import { FolderInUse } from '../src/store/lock.js';
import { announce, withdraw } from './address.js';
import { commandLog } from './log.js';
import { listenNear, stopSignal } from './process.js';
import { hasUsers } from './users.js';

const POLL_MS = 100;

const report = (outcome: { fault?: string }) =>
  process.connected && process.send?.(outcome, () => process.channel && process.disconnect());

async function lastUserGone(reannounce: () => void): Promise<void> {
  for (;;) {
    await delay(POLL_MS, undefined, { ref: false });
    if (hasUsers()) continue;
    // A newcomer enlists and then reads the address. So it is either seen here, or finds no address.
    withdraw();
    if (!hasUsers()) return;
    reannounce();
  }
}

const stopped = stopSignal();
try {
  const app = await buildApp({ configFile: process.argv[2], log: commandLog });
  try {
    ftruncateSync(process.stderr.fd);
    const base = await listenNear(app, '127.0.0.1');
    announce(app, base, { isTemporary: true });
    report({});
    await Promise.race([stopped, lastUserGone(() => announce(app, base, { isTemporary: true }))]);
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
