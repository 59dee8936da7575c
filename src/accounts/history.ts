// What an account's limits and duplicates are kept under. Unlike its identity, that outlasts its credentials.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { DAY_MS } from '../lib/index.js';
import type { Store, Table } from '../store/store.js';

interface Named {
  platform: string;
  name: string;
  identity: string;
  history?: string | undefined;
}

/** Longer than any limit or rule against repeats looks back. */
const KEPT_MS = 31 * DAY_MS;

const former = z.object({ history: z.string(), until: z.number() });
const formerAccounts: Table<z.infer<typeof former>> = {
  name: 'former-accounts',
  schema: former,
  expiresAt: ({ until }) => until,
};

const keyOf = ({ platform, name }: Named) => `${platform}@${name}`;

export const historyOf = ({ history, identity }: Named): string => history ?? identity;

/** For credentials that are about to be stored, beside or in place of the `stored` accounts. */
export async function historyFor(store: Store, stored: Named[], fresh: Named): Promise<string> {
  const others = stored.filter(({ platform, identity }) => platform === fresh.platform && identity !== '');
  const twin = others.find(({ identity }) => identity === fresh.identity);
  if (twin) return historyOf(twin);
  const replaced = others.find(({ name }) => name === fresh.name);
  const history = replaced
    ? historyOf(replaced)
    : ((await store.get(formerAccounts, keyOf(fresh)))?.history ?? fresh.identity);
  // Another name may go on with that history, and with what may be another account's credentials.
  return others.some((other) => other !== replaced && historyOf(other) === history)
    ? randomBytes(16).toString('hex')
    : history;
}

/** Before an account is removed, so that credentials which are then imported under its name go on where it left off. */
export async function keepHistory(store: Store, account: Named): Promise<void> {
  if (account.identity === '') return;
  const kept = { history: historyOf(account), until: store.clock.now() + KEPT_MS };
  await store.put(formerAccounts, keyOf(account), kept, 'crash');
}
