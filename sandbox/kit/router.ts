import type { SimReply, SimRequest } from './simulator.js';

export type Handler = (request: SimRequest, ...params: string[]) => SimReply | Promise<SimReply>;

/**
 * Turns a table such as `{ 'GET /posts/:id': (request, id) => … }` into a handler.
 * The first row that matches wins; parameters arrive decoded.
 * If none matches, `otherwise` gets the methods of the rows that match the path, to tell a 405 from a 404.
 */
export function router(
  table: Record<string, Handler>,
  otherwise: (request: SimRequest, allowedMethods: string[]) => ReturnType<Handler>,
): Handler {
  const rows = Object.entries(table).map(([route, handler]) => ({
    method: route.slice(0, route.indexOf(' ')),
    pattern: new RegExp(`^${route.replaceAll('.', '\\.').replace(/:\w+/g, '([^/]+)')}$`),
    handler,
  }));
  return (request) => {
    const line = `${request.method === 'HEAD' ? 'GET' : request.method} ${request.path}`;
    for (const { pattern, handler } of rows) {
      const match = pattern.exec(line);
      if (match) return handler(request, ...match.slice(1).map(decodeURIComponent));
    }
    const allowed = rows
      .filter(({ method, pattern }) => pattern.test(`${method} ${request.path}`))
      .map(({ method }) => method);
    return otherwise(request, allowed);
  };
}

export const ok = (json: unknown): SimReply => ({ status: 200, json });

/** The token of an `Authorization: Bearer` header. The scheme's case must match, and one space must follow it. */
export function bearerToken({ headers }: SimRequest): string | undefined {
  return /^Bearer (.+)$/.exec(headers.authorization ?? '')?.[1];
}

export function withoutTrailingSlashes(request: SimRequest): SimRequest {
  return { ...request, path: request.path.replace(/\/+$/, '') };
}

/** The request's body as a JSON object, or nothing when it is anything else. */
export function jsonObject(request: Pick<SimRequest, 'body'>): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(request.body.toString());
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
