import { readTrail } from '../src/audit/files.js';
import { auditFolder } from '../src/lib/env.js';
import { SetupError } from '../src/lib/errors.js';
import { stringAt, type JsonObject } from '../src/lib/json.js';
import { faultsOf } from '../src/lib/schema.js';
import { receiptFilter } from '../src/receipts/filter.js';
import { printJson, printTable } from './support/print.js';

export async function audit({ json, checks, ...flags }: { json?: boolean; checks?: boolean }): Promise<void> {
  const { data, error } = receiptFilter.safeParse(flags);
  if (error) throw new SetupError(`--${faultsOf(error)}.`);
  const { platform, account, state, since = -Infinity, until = Infinity, limit } = data;
  const text = (line: JsonObject, ...fields: string[]) =>
    fields.map((field) => stringAt(line, field)).find(Boolean) ?? '';
  const when = (line: JsonObject) => text(line, 'time_human', 'checked_at');
  const isWanted = (line: JsonObject) =>
    Object.entries({ platform, account, state }).every(
      ([field, value]) => value === undefined || line[field] === value,
    ) && !(Date.parse(when(line)) < since || Date.parse(when(line)) >= until);

  const { lines, torn } = await readTrail(auditFolder(process.env), checks ? 'verify' : 'posts', limit, isWanted);
  if (torn > 0) console.error(`warning: passed over lines that are not whole: ${torn}.`);
  if (json) {
    printJson({ lines });
    return;
  }
  printTable(
    lines.map((line) => [
      when(line),
      [text(line, 'platform'), text(line, 'account')].filter(Boolean).join('@'),
      `${text(line, 'method')} ${text(line, 'path')}`.trim(),
      text(line, 'state') ||
        (checks ? (line.verified ? 'verified' : 'not verified') : text(line, 'error') ? '' : 'sent'),
      text(line, 'error', 'url', 'diagnosis'),
    ]),
    'No lines.',
  );
}
