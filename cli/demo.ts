import { startSandbox } from '../sandbox/index.js';
import { stageTour } from '../sandbox/tour.js';
import { quoted } from '../src/lib/shell.js';
import { writeAddressFile } from './gateway/address.js';
import { listen, listenWithFallback } from './gateway/listen.js';
import { buildSandboxedGateway, shellExports } from './gateway/sandboxed.js';
import { signInLink } from './open.js';
import { programName, stopSignal } from './support/process.js';

const CURL = "curl -si --noproxy 127.0.0.1 -w '\\n\\n'";

export async function demo({ port }: { port?: number }): Promise<void> {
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
