import { loadConfig } from '../../src/config/load.js';
import type { Config } from '../../src/config/schema.js';
import type { ConfiguredPlatform } from '../../src/kit/settings.js';
import { dataFolder } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';
import { suggest } from '../../src/lib/nearest.js';
import { CATALOG } from '../../src/platforms/index.js';

export const readConfig = (file: string | undefined): Config => loadConfig(CATALOG, dataFolder(process.env), file);

export function findPlatform({ platforms }: Config, id: string): ConfiguredPlatform {
  const ids = platforms.map(({ platform }) => platform.id);
  const found = platforms[ids.indexOf(id.toLowerCase())];
  if (found) return found;
  throw new SetupError(`Unknown platform. ${suggest(id, ids)}`);
}

export const pathHint = (key: string): string =>
  `On the gateway, its paths start with /${key.replace(/@default$/, '')}/.`;
