import { header, type Headers } from '../kit/index.js';
import { TOKEN } from './callers.js';

/** A caller token may stand wherever a platform's key would: in any header, or in the query. */
export function tokenIn(request: { headers: Headers; url: string }): string | undefined {
  const own = header(request, 'postern-token');
  if (own !== undefined) return own.startsWith('pst_') ? own : own.replace(/^Bearer /i, '').trim();
  return TOKEN.exec(`${Object.values(request.headers).join(' ')} ${request.url.replace(/^[^?]*/, '')}`)?.[0];
}

/** The request without whichever header or query parameter carried the token. `Postern-Token` is never forwarded. */
export function withoutToken(headers: Headers, url: string): { headers: Headers; url: string } {
  let kept = headers;
  for (const name in headers) {
    if (name !== 'postern-token' && name !== 'host' && TOKEN.test(String(headers[name])))
      kept = { ...kept, [name]: undefined };
  }
  const mark = url.indexOf('?');
  if (mark < 0 || !TOKEN.test(url.slice(mark))) return { headers: kept, url };
  const pairs = url
    .slice(mark + 1)
    .split('&')
    .filter((pair) => !TOKEN.test(pair));
  return { headers: kept, url: url.slice(0, mark) + (pairs.length > 0 ? `?${pairs.join('&')}` : '') };
}
