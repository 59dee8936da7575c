import { Callers } from '../src/access/callers.js';
import { accountKey, accountName } from '../src/accounts/records.js';
import { iso } from '../src/lib/clock.js';
import { inVault, withVault } from '../src/vault/open.js';
import { findPlatform, readConfig } from './support/config.js';
import { printJson, printOutcome, printTable } from './support/print.js';

export interface CallerOptions {
  grant?: string[];
  readOnly?: boolean;
  json?: boolean;
  config?: string;
}

export async function add(given: string, { grant = [], readOnly = false, json, config }: CallerOptions): Promise<void> {
  const grants = grant.map((text) => {
    const [id = '', ...rest] = text.split('@');
    const { platform } = findPlatform(readConfig(config), id);
    return rest.length > 0 ? accountKey(platform.id, accountName(rest.join('@'))) : platform.id;
  });
  const caller = { name: given.toLowerCase(), grants, readOnly };
  const token = await inVault(process.env, (store, vault) =>
    new Callers(store, vault).add({ ...caller, createdAt: store.clock.now() }),
  );
  if (json) printJson({ token, name: caller.name, grants, read_only: readOnly });
  else {
    console.log(token);
    console.error(
      `This token is shown once. It may ${readOnly ? 'read' : 'use'} ${grants.join(', ') || 'every account'}. ` +
        "From now on every request needs a token, as Postern-Token or in place of the platform's key.",
    );
  }
}

export async function list({ json }: CallerOptions): Promise<void> {
  const records = (await withVault(process.env, (store, vault) => new Callers(store, vault).list())) ?? [];
  const callers = records.map(({ name, grants, readOnly, createdAt, revokedAt }) => ({
    name,
    grants,
    read_only: readOnly,
    created_at: iso(createdAt),
    revoked_at: revokedAt === undefined ? undefined : iso(revokedAt),
  }));
  if (json) printJson({ callers });
  else {
    const rights = (one: (typeof callers)[number]) =>
      one.revoked_at ? 'revoked' : one.read_only ? 'reads' : 'reads and writes';
    printTable(
      callers.map((one) => [one.name, rights(one), one.grants.join(', ') || 'every account']),
      'No callers, so any program on this machine may use every account.',
    );
  }
}

export async function revoke(name: string, { json }: CallerOptions): Promise<void> {
  await inVault(process.env, (store, vault) => new Callers(store, vault).revoke(name.toLowerCase(), store.clock.now()));
  printOutcome(json, { revoked: name.toLowerCase() }, `Revoked ${name}. What it has in the outbox will not be sent.`);
}
