// Zod helpers whose error messages name the key at fault.
import { z } from 'zod';
import { suggest } from './nearest.js';

/** A map of known keys. It may be left out, or left empty as YAML allows. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const unknown = (key: string) => `unknown key "${key}". ${suggest(key, Object.keys(shape))}`;
  const map = z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join(' ') : 'expected a map of keys and values',
  });
  return z.preprocess((value) => value ?? {}, map);
}

/** Parses a part with a schema that depends on it. Its faults are reported under `path`. */
export function parsePart<T>(
  schema: z.ZodType<T>,
  value: unknown,
  context: z.RefinementCtx,
  path: string[] = [],
): T | undefined {
  const { data, error } = schema.safeParse(value);
  for (const issue of error?.issues ?? []) {
    context.addIssue({
      code: 'custom',
      path: [...path, ...issue.path],
      message: issue.message,
      params: { key: keyOf(issue) },
    });
  }
  return data;
}

/** The unknown key that a fault is about, if it is about one. */
export function keyOf(issue: z.core.$ZodIssue): unknown {
  return issue.code === 'unrecognized_keys' ? issue.keys[0] : issue.code === 'custom' ? issue.params?.key : undefined;
}

export const faultsOf = ({ issues }: z.ZodError): string =>
  issues
    .map(({ path, message }) => [...path, message].join(': '))
    .join('; ')
    .replace(/\.$/, '');
