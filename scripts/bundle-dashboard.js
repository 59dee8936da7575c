// Builds the dashboard into the four files that the gateway serves.
import { build } from 'esbuild';

await build({
  entryPoints: ['main.ts', 'style.css', 'index.html', 'icon.svg'].map((file) => `dashboard/${file}`),
  outdir: 'dist/dashboard',
  bundle: true,
  format: 'esm',
  target: 'es2022',
  loader: { '.html': 'copy', '.svg': 'copy' },
  logLevel: 'error',
});
