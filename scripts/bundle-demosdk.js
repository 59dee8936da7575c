// Bundles the part of the Demos SDK that MoltHive needs, with the notices for everything in it.
// The SDK cannot be a dependency: it does not load as ESM, and npm applies the overrides that make it
// installable only in the root project.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

const SDK = 'node_modules/@kynesyslabs/demosdk';
const OUT = 'dist/vendor';
/** Postern uses none of these, and one would bring in GPL code. */
const UNUSED = /(^|\/)(FHE|zK|tlsnotary)(\/index\.js)?$/;

const leaveOut = {
  name: 'leave-out',
  setup(bundler) {
    bundler.onResolve({ filter: UNUSED }, ({ path }) => ({ path, namespace: 'unused' }));
    bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: 'module.exports = {};' }));
  },
};

const { metafile } = await build({
  stdin: {
    contents: `export { Demos, DemosTransactions } from './build/websdk/index.js';
               export { UnifiedCrypto } from './build/encryption/index.js';
               export { default as axios } from 'axios';`,
    resolveDir: SDK,
  },
  outfile: join(OUT, 'demosdk.js'),
  bundle: true,
  platform: 'node',
  format: 'esm',
  // The SDK prints replies, and with them a reusable signature.
  drop: ['console'],
  banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
  plugins: [leaveOut],
  metafile: true,
  logLevel: 'error',
});

const bundled = Object.entries(Object.values(metafile.outputs)[0].inputs)
  .filter(([file, { bytesInOutput }]) => file.startsWith('node_modules') && bytesInOutput > 0)
  .map(([file]) => file);
const packageOf = (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)[0];

function notice(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const licences = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
  const headers = bundled
    .filter((file) => packageOf(file) === folder)
    .flatMap((file) => {
      const header = /\/\*\s*LICENSE[^]*?\*\//.exec(readFileSync(file, 'utf8'))?.[0];
      return header ? `Header of ${file.slice(folder.length + 1)}:\n\n${header}` : [];
    });
  const texts = licences.map((file) => readFileSync(join(folder, file), 'utf8').trim());
  return [`== ${name} ${version} (declares ${license}) ==`, ...texts, ...headers].join('\n\n');
}

const notices = [...new Set(bundled.map(packageOf))].sort().map(notice);
writeFileSync(
  join(OUT, 'THIRD_PARTY_NOTICES.txt'),
  `demosdk.js holds code from these packages.\n\n${notices.join('\n\n\n')}\n`,
);
