import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';

/** The command's tests run the built files. */
export default function build() {
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc')], { stdio: 'inherit' });
  for (const part of ['demosdk', 'dashboard'])
    execFileSync(process.execPath, [`scripts/bundle-${part}.js`], { stdio: 'inherit' });
}
