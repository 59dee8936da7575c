import { z } from 'zod';
import { jsonObject } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';

/** Ends a request with `{error}`. `violation` is set when a well-behaved client would not have sent it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly violation?: Violation['kind'],
    readonly headers?: Record<string, string>,
  ) {
    super(message);
  }

  get reply(): SimReply {
    return { status: this.status, headers: this.headers, json: { error: this.message } };
  }
}

export function tooMany(waitMs: number, message = 'Rate limit exceeded'): Refusal {
  return new Refusal(429, message, 'limit', { 'retry-after': String(Math.ceil(waitMs / 1000)) });
}

export const ok = (json: unknown): SimReply => ({ status: 200, json });

export function readBody<T>(request: SimRequest, shape: z.ZodType<T>): T {
  const body = shape.safeParse(jsonObject(request));
  if (!body.success) throw new Refusal(400, z.prettifyError(body.error), 'content');
  return body.data;
}

/** A query parameter that is a whole number. Anything else counts as absent. */
export function readNumber({ query }: SimRequest, name: string): number | undefined {
  const value = query.get(name) ?? '';
  return /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}
