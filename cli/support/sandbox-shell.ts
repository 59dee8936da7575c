import { existsSync } from 'node:fs';
import { isSandboxHome, LEAVE_SANDBOX, outsideSandbox } from '../../src/config/sandbox.js';
import { dataFolder, setting } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';

/** These make a data folder of their own. */
const SELF_CONTAINED = ['sandbox', 'demo'];

/** Runs before every command. In a sandbox's shell, it refuses one that could not stay in that sandbox. */
export function stayInSandbox(command: string): void {
  const home = dataFolder(process.env);
  if (!isSandboxHome(home) || SELF_CONTAINED.includes(command)) return;
  if (!existsSync(home)) throw new SetupError(`This shell's sandbox has stopped. ${LEAVE_SANDBOX}`);
  if (setting(process.env, 'POSTERN_STORE')) throw outsideSandbox('POSTERN_STORE');
}
