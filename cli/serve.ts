import { buildApp } from '../app.js';
import { SetupError } from '../src/lib/errors.js';
import { isLoopback } from '../src/lib/loopback.js';
import { FolderInUse } from '../src/store/lock.js';
import { readAddressFile, writeAddressFile } from './gateway/address.js';
import { listen } from './gateway/listen.js';
import { serviceLog } from './support/log.js';
import { programName, stopSignal } from './support/process.js';

const EXIT_MARGIN_MS = 1500;

export interface ServeOptions {
  host?: string;
  port?: number;
  config?: string;
}

export async function serve(options: ServeOptions): Promise<void> {
  const stopped = stopSignal();
  const app = await buildApp({ configFile: options.config, log: serviceLog() }).catch((error: unknown) => {
    if (!(error instanceof FolderInUse && readAddressFile()?.isTemporary)) throw error;
    throw new SetupError(
      `${error.message} It was started by "postern run" or "postern mcp", and ends with the last of those.`,
    );
  });
  try {
    const { gateway, config } = app.postern;
    const { host, port } = { ...config.server, ...options };
    if (!isLoopback(host) && !(await gateway.hasCallers())) {
      const add = `Add one first: ${programName()} caller add <name>`;
      throw new SetupError(
        `${host} is not a loopback address, and there is no caller, so anyone could use your accounts. ${add}`,
      );
    }
    const base = await listen(app, host, port);
    const near = writeAddressFile(app, base, { config: options.config });
    const accounts = gateway.accountKeys();
    const lines =
      accounts.length > 0
        ? accounts.map((key) => `  ${near}/${key}`)
        : [
            'It holds no account yet. Add one with "postern import", also while it runs:',
            `\n  ${programName()} import <platform> <path>\n`,
            ...config.platforms.map(({ platform: { id, credential } }) => `  ${id.padEnd(14)}${credential.takes}`),
          ];
    const next = [`\nFor agents: ${near}/_postern/guide`, `For you:    ${programName()} open`];
    console.log([`Postern is listening on ${base}`, ...lines, ...next].join('\n'));
    await stopped;
    // All that matters is on record by then. Only a store that hangs could hold the exit up.
    setTimeout(() => process.exit(0), config.server.graceSeconds * 1000 + EXIT_MARGIN_MS).unref();
  } finally {
    await app.close();
  }
}
