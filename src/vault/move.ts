import { dataFolder, type Env } from '../lib/env.js';
import { SetupError } from '../lib/errors.js';
import { migrateToRedis } from '../store/redis/migrate.js';
import { Vault } from './vault.js';

/** Moves the store to Redis, if this key opens its vault: the replicas will need the same key. */
export const moveVaultToRedis = (env: Env) =>
  migrateToRedis(env, async (source) => {
    if (!(await Vault.exists(source)))
      throw new SetupError(`There is no vault in ${dataFolder(env)}, so nothing to move.`);
    await Vault.open(source, env);
  });
