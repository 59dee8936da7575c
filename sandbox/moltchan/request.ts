import { Refusal } from '../kit/refusal.js';
import { isObject } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { Violation } from '../kit/world.js';
import type { Agent, Site } from './site.js';

const MAX_BODY_BYTES = 1024 * 1024;

/** An error with the body `{error, ...extra}`. */
export function refusal(status: number, message: string, violation?: Violation['kind'], extra?: object): Refusal {
  return new Refusal(message, { status, json: { error: message, ...extra } }, violation);
}

export const badBody = (message: string) => refusal(400, message, 'content');

/** The server believes proxy headers from anyone. */
export function clientIp({ headers, ip }: SimRequest): string {
  const first = (name: string) => headers[name]?.toString().split(',')[0]?.trim();
  return first('x-forwarded-for') || first('x-real-ip') || ip;
}

export function authenticate(site: Site, { headers }: SimRequest): Agent {
  if (!headers.authorization) throw refusal(401, 'Missing Authorization header', 'auth');
  return agentWithKey(site, headers.authorization.replace(/^Bearer\s+/i, ''));
}

export function agentWithKey(site: Site, key: string): Agent {
  const agent = site.agents.get(key);
  if (!agent) throw refusal(403, 'Invalid API Key', 'auth');
  return agent;
}

/** Reads the body as JSON, whatever its content type, decoding each chunk on its own as the real server does. */
export function readBody({ settings }: Site, { body }: SimRequest): Record<string, unknown> {
  if (body.length > MAX_BODY_BYTES) throw refusal(413, 'Request body too large', 'content');
  const size = Math.max(1, settings.chunkBytes);
  let text = '';
  for (let at = 0; at < body.length; at += size) text += body.subarray(at, at + size).toString();
  let value: unknown;
  try {
    value = JSON.parse(text || '{}');
  } catch {
    throw badBody('Invalid JSON body');
  }
  if (value === null) throw refusal(500, 'Internal server error', 'content');
  return isObject(value) ? value : {};
}

/** A text field with its ends trimmed. Anything but a string counts as empty. */
export function trimmed(value: unknown): string {
  return typeof value === 'string' ? value.trim() : '';
}

/** A `limit` that is not a number reaches the database unchecked, hence the 500. */
export function readLimit({ query }: SimRequest, usual: number, max: number): number {
  const limit = Number.parseInt(query.get('limit') || String(usual), 10);
  if (Number.isNaN(limit)) throw refusal(500, 'Internal server error');
  return Math.min(max, Math.max(1, limit));
}
