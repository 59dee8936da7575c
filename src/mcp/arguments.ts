import { z } from 'zod';
import { suggest } from '../lib/index.js';

/** An object with no other keys. An argument that was passed over, such as a guessed `dryRun`, could turn a test into a post. */
export function only<Shape extends z.ZodRawShape>(shape: Shape) {
  const advice = (key: string) =>
    /dry/i.test(key) ? 'To test a request, call the tool "dry_run" without it.' : suggest(key, Object.keys(shape));
  const unknown = (key: string) => `Unknown argument "${key.slice(0, 64)}", so nothing was sent. ${advice(key)}`;
  return z.strictObject(shape, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 10).map(unknown).join(' ') : undefined),
  });
}
