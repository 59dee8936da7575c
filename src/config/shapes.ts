// The pieces that the config's schema is made of.
import { z } from 'zod';
import { suggest } from '../lib/nearest.js';

/** A map of known keys. It may be left out, or left empty as YAML allows. */
export function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const unknown = (key: string) => `unknown key "${key}". ${suggest(key, Object.keys(shape))}`;
  const map = z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join(' ') : 'expected a map of keys and values',
  });
  return z.preprocess((value) => value ?? {}, map);
}

export const limitShape = {
  gapSeconds: z.number().min(0).optional().describe('The least time between two requests'),
  max: z.int().positive().optional().describe('The most requests in any perSeconds'),
  perSeconds: z.number().positive().optional(),
  fixed: z.boolean().optional().describe("Count in periods of the platform's clock, instead of sliding"),
  perDay: z.int().positive().optional().describe('The most requests in a UTC day'),
};

export const origin = z.string('expected an origin such as https://example.com').transform((text, context) => {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  context.addIssue('expected an origin such as https://example.com or http://127.0.0.1:8080, with no path');
  return z.NEVER;
});

export const whenBlocked = z.enum(['refuse', 'queue']).describe('With queue, every blocked write goes into the outbox');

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
