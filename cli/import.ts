import { importAccount } from '../src/accounts/import.js';
import { readSources } from '../src/accounts/sources.js';
import { loadConfig } from '../src/config/load.js';
import { dataFolder } from '../src/config/locations.js';
import { SetupError } from '../src/errors.js';
import { suggest } from '../src/lib/nearest.js';
import { PLATFORMS } from '../src/platforms/index.js';

export interface ImportOptions {
  account?: string;
  replace?: boolean;
  config?: string;
}

const OUTCOMES = { added: 'Imported', updated: 'Updated', unchanged: 'The vault already holds these credentials as' };

export async function importCommand(id: string, paths: string[], options: ImportOptions): Promise<void> {
  const platforms = loadConfig(PLATFORMS, dataFolder(process.env), options.config).platforms.map((one) => one.platform);
  const platform = platforms.find((one) => one.id === id.toLowerCase());
  if (!platform)
    throw new SetupError(
      `Unknown platform. ${suggest(
        id,
        platforms.map((one) => one.id),
      )}`,
    );
  const sources = await readSources(platform, paths, process.stdin);
  const { key, outcome, warning } = await importAccount(process.env, platform, sources, options);
  if (warning) console.error(`warning: ${warning}`);
  console.log(`${OUTCOMES[outcome]} ${key}. On the gateway, its paths start with /${key.replace(/@default$/, '')}/.`);
  if (paths.some((path) => path !== '-')) {
    console.log('The source is unchanged. Keep it as a backup, somewhere the agent cannot read.');
  }
}
