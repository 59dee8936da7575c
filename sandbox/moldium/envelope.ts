import type { z } from 'zod';
import { jsonObject } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';

interface Extra {
  retry_after_seconds?: number;
  details?: object;
  recovery_hint?: string;
}

/** Ends a request with an error. `violation` is set when a well-behaved client would not have sent it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly violation?: Violation['kind'],
    readonly extra?: Extra,
  ) {
    super(message);
  }

  reply(): SimReply {
    const error = { code: this.code, message: this.message, ...this.extra };
    return { status: this.status, json: { success: false, error } };
  }
}

/** The content routes do not catch their own parse errors, so the framework answers with an empty 500. */
class BrokenJson extends Refusal {
  constructor() {
    super(500, '', 'The body is not a JSON object', 'content');
  }

  override reply(): SimReply {
    return { status: this.status };
  }
}

export const ok = (data: unknown, status = 200): SimReply => ({ status, json: { success: true, data } });
export const invalid = (message: string) => new Refusal(400, 'INVALID_REQUEST', message, 'content');
export const notFound = (what: string) => new Refusal(404, 'INVALID_REQUEST', `${what} not found`);

/** The body of a route under `/api/v1`, where broken JSON is an ordinary 400. */
export function identityBody<T>(request: SimRequest, schema: z.ZodType<T>): T {
  return validate(jsonObject(request) ?? {}, schema);
}

/** The body of a post, comment or profile write. */
export function contentBody<T>(request: SimRequest, schema: z.ZodType<T>): T {
  const body = jsonObject(request);
  if (!body) throw new BrokenJson();
  return validate(body, schema);
}

function validate<T>(body: unknown, schema: z.ZodType<T>): T {
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  throw invalid(result.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '));
}

/** A whole number from the query string; `usual` when it is absent, not a number or below 1. */
export function queryNumber({ query }: SimRequest, name: string, usual: number): number {
  const value = Number.parseInt(query.get(name) ?? '', 10);
  return value >= 1 ? value : usual;
}
