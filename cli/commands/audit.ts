import { Option, type Command } from 'commander';
import { auditFolder } from '../../src/lib/env.js';
import { SetupError } from '../../src/lib/errors.js';
import { stringAt, type JsonObject } from '../../src/lib/json.js';
import { examples, withFilterFlags } from '../support/flags.js';
import { printJson, printTable } from '../support/print.js';

export function addCommand(program: Command): void {
  withFilterFlags(program.command('audit'))
    .description('show the latest write attempts in the audit trail')
    .option('--checks', 'show the read-backs and page checks instead')
    .addOption(
      new Option('--door', 'show the requests refused before they reached a route instead').conflicts('checks'),
    )
    .addHelpText(...examples('postern audit --platform moltbook --since 2026-03-10'))
    .action(audit);
}

async function audit({
  json,
  checks,
  door,
  ...flags
}: Partial<Record<'json' | 'checks' | 'door', boolean>>): Promise<void> {
  const { readTrail } = await import('../support/trail.js');
  const { faultsOf } = await import('../../src/lib/schema.js');
  const { receiptFilter } = await import('../../src/receipts/filter.js');

  const { data, error } = receiptFilter.safeParse(flags);
  if (error) throw new SetupError(`--${faultsOf(error)}.`);
  const { platform, account, state, since = -Infinity, until = Infinity, limit } = data;
  function isWanted(line: JsonObject): boolean {
    const time = Date.parse(timeOf(line));
    if (time < since || time >= until) return false;
    return Object.entries({ platform, account, state }).every(
      ([field, value]) => value === undefined || line[field] === value,
    );
  }

  const trail = door ? 'door' : checks ? 'verify' : 'posts';
  const { lines, torn } = await readTrail(auditFolder(process.env), trail, limit, isWanted);
  if (torn > 0) console.error(`warning: passed over lines that are not whole: ${torn}.`);
  if (json) {
    printJson({ lines });
    return;
  }
  printTable(
    lines.map((line) => [
      timeOf(line),
      [text(line, 'platform'), text(line, 'account')].filter(Boolean).join('@') || text(line, 'caller', 'address'),
      `${text(line, 'method')} ${text(line, 'path')}`.trim(),
      door ? 'refused' : stateOf(line, checks),
      text(line, 'error', 'url', 'diagnosis'),
      repeatsOf(line),
    ]),
    'No lines.',
  );
}

/** The first of these fields that is not empty. */
const text = (line: JsonObject, ...fields: string[]) =>
  fields.map((field) => stringAt(line, field)).find(Boolean) ?? '';

const timeOf = (line: JsonObject) => text(line, 'time_human', 'checked_at');

const repeatsOf = ({ repeats, varied }: JsonObject) =>
  typeof repeats === 'number' ? `${repeats} more${varied ? ', varied' : ''}` : '';

function stateOf(line: JsonObject, isCheck = false): string {
  const state = text(line, 'state');
  if (state) return state;
  if (isCheck) return line.verified ? 'verified' : 'not verified';
  return text(line, 'error') ? '' : 'sent';
}
