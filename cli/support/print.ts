import { jsonEscape } from '../../src/lib/json.js';

/** Replaces control characters, so that text from a platform or an agent cannot send escapes to the terminal. */
export const sanitize = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, ' ');

export const sanitizeLines = (text: string): string => text.split('\n').map(sanitize).join('\n');

/** `JSON.stringify` escapes only the first 32 control characters. A terminal may act on others too. */
export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2).replace(/[\x7f-\x9f\p{Bidi_Control}]/gu, jsonEscape));
}

/** Prints a command's result: `data` with `--json`, and `text` without. */
export function printOutcome(json: boolean | undefined, data: object, text: string): void {
  if (json) printJson(data);
  else console.log(sanitizeLines(text));
}

/** Prints rows with their columns lined up, or `whenEmpty`. */
export function printTable(rows: string[][], whenEmpty: string): void {
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const widths = (rows[0] ?? []).map((_, column) => width(column));
  const lines = rows.map((row) =>
    sanitize(row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ')).trimEnd(),
  );
  console.log(lines.join('\n') || whenEmpty);
}

const COLOURS = { red: 31, green: 32, yellow: 33, dim: 2 };

export type Colour = keyof typeof COLOURS;

/** Colours the text if `output` is a terminal and `NO_COLOR` is not set (https://no-color.org). */
export function colourize(colour: Colour, text: string, output: NodeJS.WriteStream = process.stdout): string {
  const isPlain = !output.isTTY || !!process.env.NO_COLOR || process.env.TERM === 'dumb';
  return isPlain ? text : `\u001b[${COLOURS[colour]}m${text}\u001b[0m`;
}
