// Flags, argument parsers and help text that several commands use.
import { InvalidArgumentError } from 'commander';
import { origin as originSchema } from '../../src/kit/settings.js';

export const CONFIG_FLAG = [
  '--config <file>',
  'a YAML or JSON config (default: postern.yaml in the data folder)',
] as const;
export const JSON_FLAG = ['--json', 'print JSON'] as const;

export const repeated = (value: string, all: string[] | undefined): string[] => [...(all ?? []), value];

export function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 0 to 65535.');
}

export function origin(text: string): string {
  const { data } = originSchema.safeParse(text);
  if (data !== undefined) return data;
  throw new InvalidArgumentError('Give an origin such as http://127.0.0.1:7676, with no path.');
}

/** The arguments of `addHelpText`. */
export const examples = (...lines: string[]) =>
  ['after', `\nExample${lines.length > 1 ? 's' : ''}:\n${lines.map((line) => `  ${line}`).join('\n')}`] as const;
