// Joins the command's modules into a few files. Node reads ES modules one round at a time, and hundreds of small ones
// would take most of the time to start. The library entry stays as tsc wrote it, and every dependency stays outside.
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

rmSync('dist/cli', { recursive: true, force: true });
await build({
  entryPoints: ['cli/main.ts'],
  outdir: 'dist/cli',
  bundle: true,
  splitting: true,
  packages: 'external',
  external: ['#demosdk'],
  platform: 'node',
  format: 'esm',
  target: 'node20.19',
  logLevel: 'error',
});
