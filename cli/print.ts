import { jsonEscape } from '../src/lib/json.js';

/** Text from a platform or an agent must not carry escapes to the terminal. */
export const harmless = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, ' ');

export const harmlessLines = (text: string): string => text.split('\n').map(harmless).join('\n');

/** JSON escapes only the first 32 control characters, and some terminals obey others. */
export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2).replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, jsonEscape));
}

/** What a command has done: as a sentence, or with `--json` as its facts. */
export function printOutcome(json: boolean | undefined, facts: object, text: string): void {
  if (json) printJson(facts);
  else console.log(harmlessLines(text));
}

/** Prints rows with their columns lined up, or `whenEmpty`. */
export function printTable(rows: string[][], whenEmpty: string): void {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = (rows[0] ?? []).map((_, column) => width(column));
  const lines = rows.map((row) =>
    harmless(row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')).trimEnd(),
  );
  console.log(lines.join('\n') || whenEmpty);
}

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };

export type Colour = keyof typeof COLOURS;

/** In colour, on a terminal whose user has not said no (https://no-color.org). */
export function paint(colour: Colour, text: string, output: NodeJS.WriteStream = process.stdout): string {
  const isPlain = !output.isTTY || !!process.env.NO_COLOR || process.env.TERM === 'dumb';
  return isPlain ? text : `\u001b[${COLOURS[colour]}m${text}\u001b[0m`;
}
