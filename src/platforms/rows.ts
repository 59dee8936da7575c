// Rows and helpers that the route tables share.
import type { Route } from './types.js';

export const READ: Route = { kind: 'read' };
export const PUBLIC_READ: Route = { kind: 'read', public: true };
export const WRITE: Route = { kind: 'write' };
export const JSON_WRITE: Route = { kind: 'write', body: {} };

export const SIGN_UP: Route = { kind: 'write', action: 'register', signsUp: true, body: { whenEmpty: 'send {}' } };

/** The same rule for many routes. */
export function rows(route: Route, ...keys: string[]): Record<string, Route> {
  return Object.fromEntries(keys.map((key) => [key, route]));
}

export const isRead = ({ kind }: Route): boolean => kind === 'read' || kind === 'stream';
