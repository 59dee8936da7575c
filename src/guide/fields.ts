import type { BodyRule, Field } from '../kit/index.js';

const UNITS: Partial<Record<Field['type'], string>> = { string: ' characters', array: ' items' };

/** A phrase for each field of a body, such as `title (required, up to 100 characters)`. */
export function describeBody({ fields = {}, upload }: BodyRule = {}): string[] {
  if (upload) return [`${upload.field} (${upload.types.join(', ')}; up to ${upload.maxBytes / 2 ** 20} MiB)`];
  return Object.entries(fields).map(([name, field]) => {
    const { type, required, oneOf } = field;
    const rules = [required && 'required', type !== 'string' && type, oneOf?.join('|') ?? range(field)].filter(Boolean);
    return rules.length > 0 ? `${name} (${rules.join(', ')})` : name;
  });
}

function range({ type, min = -Infinity, max }: Field): string | undefined {
  const unit = UNITS[type] ?? '';
  // That a text must not be empty goes without saying.
  const hasLeast = min > (type === 'string' ? 1 : -Infinity);
  if (max === undefined) return hasLeast ? `at least ${min}${unit}` : undefined;
  if (min === max) return `always ${min}${unit}`;
  return hasLeast ? `${min} to ${max}${unit}` : `up to ${max}${unit}`;
}
