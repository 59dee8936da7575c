// Fails if an import goes against  cli/ -> app.ts -> routes/ -> plugins/ -> src/,  or crosses a wall below.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';

const MAY_IMPORT = {
  cli: ['app.js', 'src', 'sandbox'],
  'app.ts': ['routes', 'plugins', 'src'],
  routes: ['plugins', 'src'],
  plugins: ['src'],
  src: [],
  // It checks signatures and rules with code of its own, or it would only agree with the gateway's mistakes.
  sandbox: [],
};
const PLATFORM_FOLDER = /^src\/platforms\/[^/]+\//;
const REGISTRY = 'src/platforms/index.';

function fault(file, specifier) {
  const [layer] = file.split('/');
  if (!specifier.startsWith('.')) {
    return layer === 'src' && /^@?fastify/.test(specifier) ? 'src/ must not use Fastify' : undefined;
  }
  const target = posix.join(posix.dirname(file), specifier);
  const [targetLayer] = target.split('/');
  if (targetLayer !== layer && !MAY_IMPORT[layer].includes(targetLayer))
    return `${layer} must not import ${targetLayer}`;
  const folder = PLATFORM_FOLDER.exec(target)?.[0];
  const isOwnCommand = folder === `src/platforms/${posix.basename(file, '.ts')}/` && layer === 'cli';
  if (folder && !isOwnCommand && !file.startsWith(folder) && !file.startsWith(REGISTRY))
    return 'only the registry may import a platform';
  return layer === 'src' && target.startsWith(REGISTRY) ? 'the core is given its platforms' : undefined;
}

const files = Object.keys(MAY_IMPORT)
  .flatMap((layer) =>
    layer.endsWith('.ts') ? layer : readdirSync(layer, { recursive: true }).map((name) => `${layer}/${name}`),
  )
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts'));

for (const file of files) {
  for (const { fileName } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
    const why = fault(file, fileName);
    if (!why) continue;
    console.error(`${file} imports ${fileName}: ${why}`);
    process.exitCode = 1;
  }
}
