import { buildApp } from '../app.js';
import { startSandbox } from '../sandbox/index.js';
import { stageTour } from '../sandbox/tour.js';
import { importAccount } from '../src/accounts/import.js';
import { quoted } from '../src/lib/shell.js';
import { PLATFORMS } from '../src/platforms/index.js';
import { generateKey } from '../src/vault/key.js';
import { signInLink } from './open.js';
import { listen, listenNear, ownCommand, stopSignal, temporaryFolder } from './process.js';

const CURL = "curl -si --noproxy 127.0.0.1 -w '\\n\\n'";

export async function demo({ port }: { port?: number }): Promise<void> {
  const stopped = stopSignal();
  const key = generateKey();
  const env = { POSTERN_HOME: temporaryFolder('postern-demo-'), POSTERN_KEY: key };
  const sandbox = await startSandbox();
  const tour = stageTour(sandbox);
  for (const platform of PLATFORMS) {
    const sources = Object.entries(tour.accounts[platform.id]?.files ?? {}).map(([name, text]) => ({ name, text }));
    if (sources.length > 0) await importAccount(env, platform, sources);
  }

  const app = await buildApp({ env, config: tour.config });
  try {
    const host = '127.0.0.1';
    const base = await (port === undefined ? listenNear(app, host) : listen(app, host, port));
    for (const { path, body } of tour.prelude) await app.inject({ method: 'POST', url: path, body });

    const lines = [
      `Postern is listening on ${base}, in front of simulated platforms. Nothing leaves this machine.`,
      'Paste these into another terminal.',
      ...tour.scenes.map(
        ({ title, path, body }) => `\n# ${title}\n${CURL} -d ${quoted(JSON.stringify(body))} ${base}${path}`,
      ),
      `\n# The receipts so far, and when each action is next allowed`,
      `${CURL} ${base}/_postern/receipts\n${CURL} ${base}/_postern/status`,
      `\n# What an agent is told\nPOSTERN_URL=${base} ${ownCommand()} guide moldium`,
      `\nThe dashboard: ${(await signInLink(env, base)).url}`,
      '\nCtrl-C stops the demo and removes its accounts.',
    ];
    console.log(lines.join('\n'));
    await stopped;
  } finally {
    await app.close();
    await sandbox.close();
  }
}
