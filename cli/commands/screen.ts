import type { Command } from 'commander';
import type { Allowances } from '../../src/content/allowances.js';
import { iso } from '../../src/lib/clock.js';
import { SetupError } from '../../src/lib/errors.js';
import { examples, JSON_FLAG } from '../support/flags.js';
import { printJson, printOutcome, printTable } from '../support/print.js';

interface ScreenOptions {
  note?: string;
  json?: boolean;
}

const DIGEST = '5f0c9a7be1d24c68a3b07e91';

export function addCommand(program: Command): void {
  const screen = program.command('screen').description('let through text that only looks like a secret');
  screen
    .command('allow')
    .description('let a match through from now on; a secret from the vault never passes')
    .argument('<digest...>', 'from the SECRET_IN_CONTENT refusal')
    .option('--note <text>', 'what it is, for the list')
    .option(...JSON_FLAG)
    .addHelpText(...examples(`postern screen allow ${DIGEST} --note "the revoked key in the tutorial"`))
    .action(allow);
  screen
    .command('list')
    .description('list the matches that are let through')
    .option(...JSON_FLAG)
    .action(list);
  screen
    .command('withdraw')
    .description('stop a match again, also in the outbox')
    .argument('<digest...>')
    .option(...JSON_FLAG)
    .addHelpText(...examples(`postern screen withdraw ${DIGEST}`))
    .action(withdraw);
}

const normalized = (digests: string[]) => [...new Set(digests.map((digest) => digest.toLowerCase()))];

async function allow(given: string[], { note, json }: ScreenOptions): Promise<void> {
  const digests = normalized(given);
  await withAllowances((allowances) => allowances.add(digests, note));
  printOutcome(json, { allowed: digests }, `Allowed ${digests.join(', ')}. The request can be sent again.`);
}

async function list({ json }: ScreenOptions): Promise<void> {
  const { Allowances } = await import('../../src/content/allowances.js');
  const { withVault } = await import('../../src/vault/open.js');

  const records = (await withVault(process.env, (store) => new Allowances(store).list())) ?? [];
  const allowed = records.map(({ digest, note, allowedAt }) => ({ digest, note, allowed_at: iso(allowedAt) }));
  if (json) printJson({ allowed });
  else {
    printTable(
      allowed.map(({ digest, allowed_at, note = '' }) => [digest, allowed_at, note]),
      'No match is let through.',
    );
  }
}

async function withdraw(given: string[], { json }: ScreenOptions): Promise<void> {
  const digests = normalized(given);
  await withAllowances((allowances) => allowances.withdraw(digests));
  printOutcome(json, { withdrawn: digests }, `Withdrew ${digests.join(', ')}.`);
}

/** Opening the vault proves that this is the operator. Where there is none, no digest can have been given out. */
async function withAllowances(change: (allowances: Allowances) => Promise<void>): Promise<void> {
  const { Allowances } = await import('../../src/content/allowances.js');
  const { withVault } = await import('../../src/vault/open.js');

  const hasVault = await withVault(process.env, (store) => change(new Allowances(store)).then(() => true));
  if (!hasVault)
    throw new SetupError("There is no vault here. Run this with the gateway's POSTERN_HOME or POSTERN_STORE.");
}
