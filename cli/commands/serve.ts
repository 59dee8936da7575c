import type { Command } from 'commander';
import { SetupError } from '../../src/lib/errors.js';
import { isLoopback } from '../../src/lib/loopback.js';
import { CONFIG_FLAG, examples, parsePort } from '../support/flags.js';
import { serviceLog } from '../support/log.js';
import { programName, stopSignal } from '../support/process.js';

const EXIT_MARGIN_MS = 1500;

interface ServeOptions {
  host?: string;
  port?: number;
  config?: string;
}

export function addCommand(program: Command): void {
  program
    .command('serve')
    .description('run the gateway')
    .option('--host <address>', 'the address to listen on; any but loopback needs a caller (default: 127.0.0.1)')
    .option('--port <number>', 'the port to listen on (default: 7676)', parsePort)
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('postern serve', 'postern serve --port 8080 --config postern.yaml'))
    .action(serve);
}

async function serve(options: ServeOptions): Promise<void> {
  const { buildApp } = await import('../../app.js');
  const { FolderInUse } = await import('../../src/store/lock.js');
  const { readAddressFile, writeAddressFile } = await import('../gateway/address.js');
  const { listen } = await import('../gateway/listen.js');

  const stopped = stopSignal();
  const app = await buildApp({ configFile: options.config, log: serviceLog() }).catch((error: unknown) => {
    const isHeldByTemporary = error instanceof FolderInUse && readAddressFile()?.isTemporary;
    if (!isHeldByTemporary) throw error;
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
    const localUrl = writeAddressFile(app, base, { config: options.config });
    const accounts = gateway.accountKeys();
    const lines =
      accounts.length > 0
        ? accounts.map((key) => `  ${localUrl}/${key}`)
        : [
            'It holds no account yet. Add one with "postern import", also while it runs:',
            `\n  ${programName()} import <platform> <path>\n`,
            ...config.platforms.map(({ platform: { id, credential } }) => `  ${id.padEnd(14)}${credential.takes}`),
          ];
    const next = [`\nFor agents: ${localUrl}/_postern/guide`, `For you:    ${programName()} open`];
    console.log([`Postern is listening on ${base}`, ...lines, ...next].join('\n'));
    await stopped;
    // Exits even if closing the store hangs. Every write is on record by the end of the grace period, but a new key may not be.
    const exit = () => gateway.unsavedKeys.isEmpty && process.exit(0);
    setInterval(exit, config.server.graceSeconds * 1000 + EXIT_MARGIN_MS).unref();
  } finally {
    await app.close();
  }
}
