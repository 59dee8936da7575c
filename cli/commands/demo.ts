import type { Command } from 'commander';
import { examples, parsePort } from '../support/flags.js';
import { programName, stopSignal } from '../support/process.js';
import { quoted } from '../../src/lib/shell.js';

const CURL = "curl -si --noproxy 127.0.0.1 -w '\\n\\n'";

export function addCommand(program: Command): void {
  program
    .command('demo')
    .description('run the gateway in front of the sandbox, with throwaway accounts')
    .option('--port <number>', 'the port to listen on (default: 7676, or a free one)', parsePort)
    .addHelpText(...examples('postern demo'))
    .action(demo);
}

async function demo({ port }: { port?: number }): Promise<void> {
  const { startSandbox } = await import('../../sandbox/index.js');
  const { stageTour } = await import('../../sandbox/tour.js');
  const { writeAddressFile } = await import('../gateway/address.js');
  const { listen, listenWithFallback } = await import('../gateway/listen.js');
  const { buildSandboxedGateway, shellExports } = await import('../gateway/sandboxed.js');
  const { signInLink } = await import('../gateway/passes.js');

  const stopped = stopSignal();
  const sandbox = await startSandbox();
  const tour = stageTour(sandbox);
  const { app, env } = await buildSandboxedGateway(tour.accounts, tour.config);
  try {
    const host = '127.0.0.1';
    const base = await (port === undefined ? listenWithFallback(app, host) : listen(app, host, port));
    writeAddressFile(app, base, { env });
    for (const { path, body } of tour.prelude) await app.inject({ method: 'POST', url: path, body });

    const lines = [
      `Postern is listening on ${base}, in front of simulated platforms. Nothing leaves this machine.`,
      'Paste these into another terminal.',
      ...tour.scenes.map(
        ({ title, path, body }) => `\n# ${title}\n${CURL} -d ${quoted(JSON.stringify(body))} ${base}${path}`,
      ),
      `\n# The receipts so far, and when each action is next allowed`,
      `${CURL} ${base}/_postern/receipts\n${CURL} ${base}/_postern/status`,
      `\n# The other commands work on the demo too, such as status, doctor and open\n${shellExports(env)}\n${programName()} guide moldium`,
      `\nThe dashboard, signed in if you go there within 2 minutes: ${(await signInLink(env, base)).url}`,
      '\nCtrl-C stops the demo and removes its accounts.',
    ];
    console.log(lines.join('\n'));
    await stopped;
  } finally {
    await app.close();
    await sandbox.close();
  }
}
