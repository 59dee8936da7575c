import { unescape } from 'node:querystring';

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

export const queryOf = (path: string): URLSearchParams => new URLSearchParams(path.replace(/^[^?]*/, ''));
