// A gateway for the length of one command.
import { setTimeout as delay } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import { reason } from '../src/errors.js';
import { FolderInUse } from '../src/store/lock.js';
import { announce, lastAddress } from './address.js';
import { findGateway } from './client.js';
import { commandLog } from './log.js';
import { listen, listenNear, ownCommand } from './process.js';

const WATCH_MS = 250;
/** How long another command may take to start or stop its gateway. */
const PATIENCE_MS = 40_000;

export interface Lent {
  url: string;
  close(): Promise<void>;
}

/** The running gateway, or else one in this process. If it is another command's, this one takes over when that ends. */
export async function ensureGateway(configFile: string | undefined): Promise<Lent> {
  let app: FastifyInstance | undefined;
  const done = new AbortController();

  /** Gives nothing while another process holds the data folder. */
  async function start(port?: number): Promise<string | undefined> {
    const { buildApp } = await import('../app.js');
    try {
      app = await buildApp({ configFile, log: commandLog });
      const host = '127.0.0.1';
      const base = await (port === undefined ? listenNear(app, host) : listen(app, host, port));
      return announce(app, base, true);
    } catch (error) {
      await app?.close();
      app = undefined;
      if (error instanceof FolderInUse) return undefined;
      throw error;
    }
  }

  async function standBy(url: string): Promise<void> {
    while (!app) {
      await delay(WATCH_MS, undefined, { signal: done.signal });
      if ((await findGateway()) === undefined) await start(Number(new URL(url).port));
    }
  }

  let url = (await findGateway()) ?? (await start());
  for (const until = Date.now() + PATIENCE_MS; url === undefined; url = (await findGateway()) ?? (await start())) {
    if (Date.now() > until)
      throw new FolderInUse('A gateway holds the data folder and gives no address. Set POSTERN_URL to it.');
    await delay(WATCH_MS);
  }
  const isLent = !app && !process.env.POSTERN_URL && lastAddress()?.isTemporary;
  const watching = (isLent ? standBy(url) : Promise.resolve()).catch((error: unknown) => {
    if (!done.signal.aborted)
      commandLog.error(`The gateway has stopped, and another cannot be started: ${reason(error)}.`);
  });
  return {
    url,
    async close() {
      done.abort();
      await watching;
      const left = app?.postern.gateway.queued ?? 0;
      await app?.close();
      if (left > 0) commandLog.warn(`The outbox holds ${left}, to be sent once a gateway runs: ${ownCommand()} serve`);
    },
  };
}
