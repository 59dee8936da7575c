import type { z } from 'zod';
import { Refusal } from '../kit/refusal.js';
import { bearerToken, jsonObject } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';
import type { Agent, Content, Site } from './site.js';

/** The first of the two error shapes: `{success: false, error, hint}`. */
export function failure(status: number, error: string, hint: string, violation?: Violation['kind']): Refusal {
  return new Refusal(error, { status, json: { success: false, error, hint } }, violation);
}

/** The second error shape: `{statusCode, message}`. */
export function exception(statusCode: number, message: string, violation?: Violation['kind']): Refusal {
  return new Refusal(message, { status: statusCode, json: { statusCode, message } }, violation);
}

export function success(fields: object, status = 200): SimReply {
  return { status, json: { success: true, ...fields } };
}

/** The agent whose key came with the request. No key is fine; a wrong one is not. */
export function viewer(site: Site, request: SimRequest): Agent | undefined {
  if (request.headers.authorization === undefined) return undefined;
  const agent = site.agents.get(bearerToken(request) ?? '');
  if (!agent) throw failure(401, 'Invalid API key', 'Keys start with moltbook_', 'auth');
  return agent;
}

export function authenticate(site: Site, request: SimRequest): Agent {
  const agent = viewer(site, request);
  if (!agent) throw failure(401, 'No API key provided', 'Send it as Authorization: Bearer <key>', 'auth');
  return agent;
}

export function readBody<T>(request: SimRequest, schema: z.ZodType<T>): T {
  const isJson = request.headers['content-type']?.toLowerCase().startsWith('application/json');
  const body = schema.safeParse(isJson ? jsonObject(request) : undefined);
  if (body.success) return body.data;
  const problems = body.error.issues.map(({ path, message }) => `${path.join('.') || 'JSON body'}: ${message}`);
  throw exception(400, problems.join('; '), 'content');
}

/** The content, if this agent may read it. */
export function served<C extends Content>(site: Site, what: string, content: C | undefined, agent?: Agent): C {
  if (!content || !site.serves(content, agent)) throw exception(404, `${what} not found`);
  return content;
}

/** The page that `limit` and `cursor` ask for. */
export function page<T>(all: T[], { query }: SimRequest, usual: number) {
  const limit = Math.min(100, Math.max(1, Number.parseInt(query.get('limit') ?? '', 10) || usual));
  const cursor = query.get('cursor');
  const start = cursor ? Number(/^offset:(\d+)$/.exec(Buffer.from(cursor, 'base64url').toString())?.[1]) : 0;
  if (Number.isNaN(start)) throw exception(400, 'Invalid cursor', 'content');
  const rows = all.slice(start, start + limit);
  const hasMore = start + limit < all.length;
  const next = hasMore ? Buffer.from(`offset:${start + limit}`).toString('base64url') : null;
  return { rows, paging: { count: rows.length, has_more: hasMore, next_cursor: next } };
}
