import { z } from 'zod';
import { Refusal } from '../kit/refusal.js';
import { jsonObject } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';

/** An error with the body `{error}`. */
export function refusal(
  status: number,
  message: string,
  violation?: Violation['kind'],
  headers?: Record<string, string>,
): Refusal {
  return new Refusal(message, { status, headers, json: { error: message } }, violation);
}

export function tooMany(waitMs: number, message = 'Rate limit exceeded'): Refusal {
  return refusal(429, message, 'limit', { 'retry-after': String(Math.ceil(waitMs / 1000)) });
}

export function readBody<T>(request: SimRequest, shape: z.ZodType<T>): T {
  const body = shape.safeParse(jsonObject(request));
  if (!body.success) throw refusal(400, z.prettifyError(body.error), 'content');
  return body.data;
}

/** A query parameter that is a whole number. Anything else counts as absent. */
export function readNumber({ query }: SimRequest, name: string): number | undefined {
  const value = query.get(name) ?? '';
  return /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}
