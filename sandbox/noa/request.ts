import { jsonObject } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import { badParam, matrixError } from './refusal.js';

export function readMatrixBody(request: SimRequest): Record<string, unknown> {
  const body = jsonObject(request);
  if (!body) throw matrixError(400, 'M_NOT_JSON', 'The body must be a JSON object', 'content');
  return body;
}

export function readCount({ query }: SimRequest, name: string, usual: number, max: number): number {
  const text = query.get(name) ?? String(usual);
  if (!/^\d+$/.test(text)) throw badParam(`${name} must be a whole number`);
  return Math.min(max, Number(text));
}

/** The token for the gap just after an event's position. /sync, /messages and /context share these tokens. */
export const tokenAfter = (position: number) => `s${position}`;

export function readToken({ query }: SimRequest, name: string): number | undefined {
  const token = query.get(name);
  if (token === null) return undefined;
  if (!/^s\d+$/.test(token)) throw badParam(`${name} is not a token of this server`);
  return Number(token.slice(1));
}
