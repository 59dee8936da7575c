import { Refusal } from '../../lib/errors.js';
import type { Reply, UpstreamRequest } from '../http.js';
import { withParameter } from '../query.js';
import type { Session, SessionContext } from './session.js';

/** How long a key that the platform has refused is left alone. */
const REST_MS = 60_000;

export interface StaticKey {
  key: string;
  /** Where it goes. Default: `Authorization: Bearer <key>`. */
  place?: { header: string; prefix?: string } | { query: string };
  /** Secrets of the account that are not sent. */
  others?: string[];
  /** Whether a reply says that the key itself is no good. */
  isRefused?: (reply: Reply) => boolean;
}

interface KeySession extends Required<Omit<Session, 'load' | 'keepAlive' | 'signsBodies'>> {
  authenticate(request: UpstreamRequest): string[];
}

/** A key that never changes. */
export function staticKey(link: SessionContext, { key, place, others = [], isRefused }: StaticKey): KeySession {
  const secrets = [key, ...others];
  const where = place ?? { header: 'authorization', prefix: 'Bearer ' };
  let refusedAt: number | undefined;
  return {
    secrets: () => secrets,
    accountState: () => ({ state: refusedAt === undefined ? 'ready' : 'key_refused' }),
    prepare() {
      const retryAfterSeconds = Math.ceil(((refusedAt ?? -Infinity) + REST_MS - link.now()) / 1000);
      if (retryAfterSeconds <= 0) return Promise.resolve();
      const message = `${link.name} has just refused this account's key. Nothing was sent.`;
      const hint = 'Tell the operator: the key may be revoked. Postern will try it again in a minute.';
      return Promise.reject(new Refusal('AUTH_FAILED', message, hint, { retryAfterSeconds }));
    },
    authenticate(request: UpstreamRequest) {
      if ('query' in where) request.path = withParameter(request.path, where.query, key);
      else request.headers[where.header] = (where.prefix ?? '') + key;
      return [];
    },
    recover(reply) {
      if (isRefused?.(reply)) refusedAt = link.now();
      else if (reply.status < 400) refusedAt = undefined;
      return false;
    },
  };
}
