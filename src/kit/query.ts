import { randomBytes } from 'node:crypto';
import { unescape } from 'node:querystring';
import type { UpstreamRequest } from './http.js';

/** The path without one query parameter. The others keep their exact spelling. */
export function withoutParameter(path: string, name: string): string {
  const mark = path.indexOf('?');
  if (mark < 0) return path;
  const pairs = path.slice(mark + 1).split('&');
  const kept = pairs.filter((pair) => unescape(pair.replace(/=.*/s, '')) !== name);
  return path.slice(0, mark) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}

export function withParameter(path: string, name: string, value: string): string {
  const rest = withoutParameter(path, name);
  return `${rest}${rest.includes('?') ? '&' : '?'}${encodeURIComponent(name)}=${encodeURIComponent(value)}`;
}

/** The read, such that no cache answers it. A shared one may ignore the header, but none can have seen the URL. */
export const uncached = (request: UpstreamRequest): UpstreamRequest => ({
  ...request,
  path: withParameter(request.path, '_', randomBytes(6).toString('hex')),
  headers: { ...request.headers, 'cache-control': 'no-cache' },
});

export const queryOf = (path: string): URLSearchParams => new URLSearchParams(path.replace(/^[^?]*/, ''));
