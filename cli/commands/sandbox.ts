import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import type { RunningSandbox } from '../../sandbox/index.js';
import { reason, SetupError } from '../../src/lib/errors.js';
import { createPrivateFile, readText } from '../../src/lib/files.js';
import { isLoopback } from '../../src/lib/loopback.js';
import { examples, parsePort } from '../support/flags.js';
import { serviceLog } from '../support/log.js';
import { programName, stopSignal, temporaryFolder } from '../support/process.js';
import { quoted } from '../../src/lib/shell.js';

interface SandboxOptions {
  port?: number;
  gateway?: boolean;
  tokenFile?: string;
  config?: string;
}

export function addCommand(program: Command): void {
  program
    .command('sandbox')
    .description('run simulated platforms to rehearse an agent against')
    .option('--port <number>', 'the first of consecutive ports, one for each platform (default: free ports)', parsePort)
    .option('--gateway', 'also run a gateway in front of them, with an account on each')
    .option('--token-file <file>', 'give that gateway a caller, and write its token here')
    .option('--config <file>', 'a config whose "server" settings that gateway takes')
    .addHelpText(...examples('postern sandbox --port 9100', 'postern sandbox --gateway'))
    .action(sandbox);
}

async function sandbox(options: SandboxOptions): Promise<void> {
  const { startSandbox } = await import('../../sandbox/index.js');
  const { FAULTS } = await import('../../sandbox/kit/faults.js');

  const stopped = stopSignal();
  const running = await startSandbox({ port: options.port }).catch((error: unknown) => {
    throw new SetupError(`Cannot start the sandbox: ${reason(error)}.`);
  });
  const cleanups = [running.close];
  try {
    const all = Object.entries(running.platforms);
    const hasGateway = options.gateway === true || options.tokenFile !== undefined || options.config !== undefined;
    const lines = [
      'The simulated platforms are running:',
      ...all.map(([id, { origin }]) => `  ${id.padEnd(14)}${origin}`),
      ...(hasGateway ? await startGateway(running, options, cleanups) : await prepareManualSetup(running)),
      '\nGET /_sandbox on a platform shows what it holds and the rules it saw broken. To switch on a fault:',
      `  curl -d '{"fault":"lose","times":1}' ${all[0]?.[1].origin ?? ''}/_sandbox/faults`,
      ...Object.entries(FAULTS).map(([name, effect]) => `  ${name.padEnd(14)}${effect}`),
      '\nCtrl-C stops the sandbox and removes its folder.',
    ];
    console.log(lines.join('\n'));
    await stopped;
  } finally {
    for (const step of cleanups.reverse()) await step();
  }
}

/** Writes a config and credentials for the sandbox, and returns the instructions for using them. */
async function prepareManualSetup({ platforms, config }: RunningSandbox): Promise<string[]> {
  const { createSandboxHome, shellExports } = await import('../gateway/sandboxed.js');

  const folder = temporaryFolder('postern-sandbox-');
  const home = createSandboxHome(folder, config);
  const postern = programName();
  for (const [id, { platform }] of Object.entries(platforms)) {
    for (const [name, text] of Object.entries(platform.createAccount().files))
      createPrivateFile(join(folder, id, name), text);
  }
  return [
    '\nTo put a gateway in front of them, with a data folder and accounts of its own:',
    `  ${shellExports({ POSTERN_HOME: home, POSTERN_KEY: 'sandbox' })}`,
    ...Object.keys(platforms).map((id) => `  ${postern} import ${id} ${quoted(join(folder, id))}`),
    `  ${postern} serve`,
  ];
}

/** Takes only `server` from the user's config, so that no request can reach a real platform. */
async function startGateway(
  { platforms, config }: RunningSandbox,
  { tokenFile, config: file }: SandboxOptions,
  cleanups: (() => Promise<void>)[],
): Promise<string[]> {
  const { writeAddressFile } = await import('../gateway/address.js');
  const { listen, listenWithFallback } = await import('../gateway/listen.js');
  const { buildSandboxedGateway, shellExports } = await import('../gateway/sandboxed.js');
  const { parseConfigText } = await import('../../src/config/load.js');
  const { CATALOG } = await import('../../src/platforms/index.js');

  const server = file === undefined ? undefined : parseConfigText(CATALOG, file, readText(file)).config.server;
  if (server && !isLoopback(server.host) && tokenFile === undefined)
    throw new SetupError(`${server.host} is not a loopback address, so the gateway needs a caller. Add --token-file.`);
  const accounts = Object.entries(platforms).map(([id, { platform }]) => [id, platform.createAccount()] as const);
  const { app, env } = await buildSandboxedGateway(Object.fromEntries(accounts), { ...config, server }, serviceLog());
  cleanups.push(() => app.close());
  if (tokenFile !== undefined) {
    const token = await app.postern.gateway.callers.add({
      name: 'agent',
      grants: [],
      readOnly: false,
      createdAt: Date.now(),
    });
    try {
      writeFileSync(tokenFile, `${token}\n`, { mode: 0o600 });
    } catch (error) {
      throw new SetupError(`Cannot write ${tokenFile}: ${reason(error)}.`);
    }
  }
  const base = await (server ? listen(app, server.host, server.port) : listenWithFallback(app, '127.0.0.1'));
  return [
    `\nPostern is listening on ${writeAddressFile(app, base, { env })}, with an account on each. For the other commands:`,
    `  ${shellExports(env)}`,
  ];
}
