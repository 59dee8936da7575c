import { Passes, type PassKind } from '../../src/access/passes.js';
import { iso } from '../../src/lib/clock.js';
import { dataFolder, type Env } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';
import { withVault } from '../../src/vault/open.js';

export async function issuePass(env: Env, kind: PassKind): Promise<{ pass: string; until: number }> {
  const issued = await withVault(env, (store, vault) => new Passes(store, vault, store.clock).issue(kind));
  if (issued) return issued;
  throw new SetupError(`There is no vault in ${dataFolder(env)}. Run this with the gateway's POSTERN_HOME and key.`);
}

/** The pass is in the URL's fragment, which browsers do not send, so it reaches no server log. */
export async function signInLink(env: Env, base: string): Promise<{ url: string; expires_at: string }> {
  const { pass, until } = await issuePass(env, 'link');
  return { url: `${base}/_postern/#sign-in=${pass}`, expires_at: iso(until) };
}
