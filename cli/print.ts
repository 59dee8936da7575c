/** Text from a platform or an agent must not carry escapes to the terminal. */
export const harmless = (text: string): string => text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, ' ');

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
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

/** In colour, on a terminal whose user has not said no (https://no-color.org). */
export function paint(colour: keyof typeof COLOURS, text: string, output: NodeJS.WriteStream = process.stdout): string {
  const isPlain = !output.isTTY || !!process.env.NO_COLOR || process.env.TERM === 'dumb';
  return isPlain ? text : `\u001b[${COLOURS[colour]}m${text}\u001b[0m`;
}
