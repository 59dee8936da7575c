import { join } from 'node:path';
import { stringify } from 'yaml';
import { startSandbox } from '../sandbox/index.js';
import { FAULTS } from '../sandbox/kit/faults.js';
import { reason, SetupError } from '../src/errors.js';
import { createPrivateFile } from '../src/lib/files.js';
import { quoted } from '../src/lib/shell.js';
import { ownCommand, stopSignal, temporaryFolder } from './process.js';

export async function sandbox({ port }: { port?: number }): Promise<void> {
  const stopped = stopSignal();
  const { platforms, config, close } = await startSandbox({ port }).catch((error: unknown) => {
    throw new SetupError(`Cannot start the sandbox: ${reason(error)}.`);
  });
  const folder = temporaryFolder('postern-sandbox-');
  const [home, postern] = [join(folder, 'home'), ownCommand()];
  const all = Object.entries(platforms);
  createPrivateFile(join(home, 'postern.yaml'), stringify(config));
  for (const [id, { platform }] of all) {
    for (const [name, text] of Object.entries(platform.createAccount().files))
      createPrivateFile(join(folder, id, name), text);
  }

  const lines = [
    'The simulated platforms are running:',
    ...all.map(([id, { origin }]) => `  ${id.padEnd(14)}${origin}`),
    '\nTo put a gateway in front of them, with a data folder and accounts of its own:',
    `  export POSTERN_HOME=${quoted(home)} POSTERN_KEY=sandbox; unset POSTERN_KEY_FILE`,
    ...all.map(([id]) => `  ${postern} import ${id} ${quoted(join(folder, id))}`),
    `  ${postern} serve`,
    '\nGET /_sandbox on a platform shows what it holds and the rules it saw broken. To switch on a fault:',
    `  curl -d '{"fault":"lose","times":1}' ${all[0]?.[1].origin ?? ''}/_sandbox/faults`,
    ...Object.entries(FAULTS).map(([name, effect]) => `  ${name.padEnd(14)}${effect}`),
    '\nCtrl-C stops the sandbox and removes its folder.',
  ];
  console.log(lines.join('\n'));
  await stopped;
  await close();
}
