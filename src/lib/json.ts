export type JsonObject = Record<string, unknown>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Parsed, JSON can take many times its size. */
const MAX_JSON_BYTES = 8 * 2 ** 20;

/** The parsed value, or `undefined` when the input is not JSON or is too large to parse. */
export function parseJson(input: string | Buffer): unknown {
  if (input.length > MAX_JSON_BYTES) return undefined;
  try {
    return JSON.parse(input.toString());
  } catch {
    return undefined;
  }
}

/** Follows a dotted path such as `data.agent.id`. The empty path is the value itself. */
export function at(value: unknown, path: string): unknown {
  if (path === '') return value;
  return path
    .split('.')
    .reduce((node, key) => (isObject(node) && Object.hasOwn(node, key) ? node[key] : undefined), value);
}

export function stringAt(value: unknown, path: string): string | undefined {
  const found = at(value, path);
  return typeof found === 'string' ? found : undefined;
}

export function listAt(value: unknown, path: string): unknown[] | undefined {
  const found = at(value, path);
  return Array.isArray(found) ? found : undefined;
}

/** An id as text, whether the platform wrote it as a string or as a number that JSON holds exactly. */
export function idAt(value: unknown, path: string): string | undefined {
  const found = at(value, path);
  if (typeof found === 'number') return Number.isSafeInteger(found) ? String(found) : undefined;
  return typeof found === 'string' && found !== '' ? found : undefined;
}

/** One UTF-16 unit as a JSON string may spell it. */
export const jsonEscape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
