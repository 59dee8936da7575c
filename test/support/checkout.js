import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Copies what git tracks, or would, as it is now. */
export function copyCheckout(to, isWanted = () => true) {
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'])
    .toString()
    .split('\0');
  for (const file of files.filter((name) => existsSync(name) && isWanted(name))) cpSync(file, join(to, file));
}

/** This environment, without what `npm run` has added about this project. */
export const outsideEnv = () => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local_prefix)|NODE_ENV$|INIT_CWD$)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(':'),
});

/** Gives its standard output. A failure quotes that too, where compilers write. */
export async function sh(line, cwd, options = {}) {
  const running = promisify(execFile)('sh', ['-c', line], { cwd, env: outsideEnv(), maxBuffer: 2 ** 26, ...options });
  const { stdout } = await running.catch((error) => Promise.reject(new Error(`${error.message}${error.stdout}`)));
  return stdout;
}
