import type { Command } from 'commander';
import { iso } from '../../src/lib/clock.js';
import { collect, CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';
import { printJson, printOutcome, printTable } from '../support/print.js';

interface CallerOptions {
  grant?: string[];
  readOnly?: boolean;
  json?: boolean;
  config?: string;
}

export function addCommand(program: Command): void {
  const caller = program.command('caller').description('decide who may use the gateway');
  caller
    .command('add')
    .description('make a token; from then on every request needs one')
    .argument('<name>')
    .option('--grant <platform[@account]>', 'what it may use; may be repeated (default: every account)', collect)
    .option('--read-only', 'it may not write')
    .option(...JSON_FLAG)
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('postern caller add writer --grant moltchan --grant moldium@work'))
    .action(add);
  caller
    .command('list')
    .description('list the callers')
    .option(...JSON_FLAG)
    .action(list);
  caller
    .command('revoke')
    .description("end a caller's token at once")
    .argument('<name>')
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern caller revoke writer'))
    .action(revoke);
}

async function add(given: string, { grant = [], readOnly = false, json, config }: CallerOptions): Promise<void> {
  const { Callers } = await import('../../src/access/callers.js');
  const { accountKey, accountName } = await import('../../src/accounts/records.js');
  const { inVault } = await import('../../src/vault/open.js');
  const { findPlatform, readConfig } = await import('../support/config.js');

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

async function list({ json }: CallerOptions): Promise<void> {
  const { Callers } = await import('../../src/access/callers.js');
  const { withVault } = await import('../../src/vault/open.js');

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
    printTable(
      callers.map((one) => [one.name, describeRights(one), one.grants.join(', ') || 'every account']),
      'No callers, so any program on this machine may use every account.',
    );
  }
}

function describeRights({ revoked_at, read_only }: { revoked_at: string | undefined; read_only: boolean }): string {
  if (revoked_at) return 'revoked';
  return read_only ? 'reads' : 'reads and writes';
}

async function revoke(name: string, { json }: CallerOptions): Promise<void> {
  const { Callers } = await import('../../src/access/callers.js');
  const { inVault } = await import('../../src/vault/open.js');

  await inVault(process.env, (store, vault) => new Callers(store, vault).revoke(name.toLowerCase(), store.clock.now()));
  printOutcome(json, { revoked: name.toLowerCase() }, `Revoked ${name}. What it has in the outbox will not be sent.`);
}
