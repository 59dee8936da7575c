// Rows and helpers that the route tables share.
import type { Route } from './types.js';

export const READ: Route = { kind: 'read' };
export const PUBLIC_READ: Route = { kind: 'read', public: true };
export const WRITE: Route = { kind: 'write' };
export const JSON_WRITE: Route = { kind: 'write', body: {} };

export const ISSUES_KEY: Route = {
  kind: 'write',
  denied: 'its reply holds a new key, which must not reach the agent',
};

/** The same rule for many routes. */
export function rows(route: Route, ...keys: string[]): Record<string, Route> {
  return Object.fromEntries(keys.map((key) => [key, route]));
}

export const isRead = ({ kind }: Route): boolean => kind === 'read' || kind === 'stream';
