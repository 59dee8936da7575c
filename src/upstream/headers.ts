import { header, type Headers } from './types.js';

/** RFC 9110, section 7.6.1, and the framing that each hop works out for itself. */
const PER_HOP = [
  ...['connection', 'keep-alive', 'proxy-connection', 'te', 'trailer', 'transfer-encoding', 'upgrade'],
  ...['proxy-authorization', 'proxy-authenticate', 'content-length'],
];

const NOT_FORWARDED = new Set([
  ...PER_HOP,
  ...['host', 'expect', 'prefer', 'idempotency-key', 'origin', 'referer'],
  // The agent's own auth.
  ...['authorization', 'cookie', 'x-api-key', 'x-csrf-token'],
  // A platform may count its limits against whatever address these name.
  ...['forwarded', 'via', 'x-real-ip', 'x-client-ip', 'true-client-ip', 'cf-connecting-ip'],
  // These would turn the request into another than the one that the rules were applied to.
  ...['x-http-method-override', 'x-http-method', 'x-method-override', 'x-original-url', 'x-rewrite-url'],
]);

const NOT_RETURNED = new Set([...PER_HOP, 'set-cookie', 'alt-svc', 'strict-transport-security']);

export function requestHeaders(headers: Headers, authHeaders: readonly string[]): Headers {
  return without(
    headers,
    (name) => NOT_FORWARDED.has(name) || authHeaders.includes(name) || /^(postern-|x-forwarded-|sec-)/.test(name),
  );
}

/** A platform can neither speak for Postern nor open the gateway to web pages. */
export function replyHeaders(headers: Headers): Headers {
  return without(headers, (name) => NOT_RETURNED.has(name) || /^(postern-|access-control-)/.test(name));
}

function without(headers: Headers, isDropped: (name: string) => boolean): Headers {
  const perHop =
    header({ headers }, 'connection')
      ?.toLowerCase()
      .split(/\s*,\s*/) ?? [];
  const kept: Headers = {};
  for (const name in headers) {
    if (headers[name] !== undefined && !isDropped(name) && !perHop.includes(name)) kept[name] = headers[name];
  }
  return kept;
}
