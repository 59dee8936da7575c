import { Refusal } from '../kit/refusal.js';
import { isObject, jsonObject } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';

const MAX_BODY_BYTES = 100 * 1024;

/** An error with the body `{error}`. */
export function refusal(status: number, message: string, violation?: Violation['kind']): Refusal {
  return new Refusal(message, { status, json: { error: message } }, violation);
}

export const badInput = (message: string) => refusal(400, message, 'content');
export const notFound = (what: string) => refusal(404, `${what} not found`);

/** The real server leaves several client mistakes unhandled, so they come back as a 500. */
export const crash = (violation?: Violation['kind']) => refusal(500, 'Internal server error', violation);

function hasJsonBody({ headers, body }: SimRequest): boolean {
  return body.length > 0 && /^application\/json\s*(;|$)/i.test(headers['content-type'] ?? '');
}

/** Bodies are parsed before routing and before any key is looked at. */
export function checkBody(request: SimRequest): void {
  if (!hasJsonBody(request)) return;
  if (request.body.length > MAX_BODY_BYTES) throw crash('content');
  let value: unknown;
  try {
    value = JSON.parse(request.body.toString());
  } catch {
    throw crash('content');
  }
  if (!isObject(value) && !Array.isArray(value)) throw crash('content');
}

/** The fields of a body that has passed `checkBody`. A body of another content type counts as absent. */
export function readBody(request: SimRequest): Record<string, unknown> {
  if (!hasJsonBody(request)) throw crash('content');
  return jsonObject(request) ?? {};
}

export function readLimit({ query }: SimRequest, usual: number, max: number): number {
  const limit = Number.parseInt(query.get('limit') ?? '', 10);
  return limit > 0 ? Math.min(limit, max) : usual;
}

/** A time in the query, in epoch milliseconds. One without a zone is taken as UTC. */
export function readTime({ query }: SimRequest, name: string): number | undefined {
  const text = query.get(name);
  if (!text) return undefined;
  const time = Date.parse(/^[\d-]+[ T][\d:.]+$/.test(text) ? `${text}Z` : text);
  if (Number.isNaN(time)) throw crash('content');
  return time;
}

/** A text field whose length, in UTF-16 units, lies within the bounds. */
export function text(value: unknown, field: string, min: number, max: number): string {
  if (typeof value === 'string' && value.length >= min && value.length <= max) return value;
  throw badInput(`${field} must be ${min}-${max} characters`);
}

/** One of the allowed words, or null when the field is left out. */
export function choice<T extends string>(value: unknown, field: string, allowed: readonly T[]): T | null {
  if (value === undefined || value === null) return null;
  const found = allowed.find((word) => word === value);
  if (!found) throw badInput(`${field} must be one of: ${allowed.join(', ')}`);
  return found;
}

/** The text of a post or comment as it is stored: without anything between `<` and `>`, and trimmed. */
export function cleanContent(value: unknown): string {
  const raw = value ?? '';
  if (typeof raw !== 'string') throw crash('content');
  return text(raw.replace(/<[^>]*>/g, '').trim(), 'content', 1, 2000);
}
