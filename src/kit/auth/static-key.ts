import { Refusal } from '../../lib/index.js';
import type { Reply, UpstreamRequest } from '../http.js';
import { withParameter } from '../query.js';
import type { Session, SessionContext } from './session.js';

/** After the platform refuses the key, Postern does not send it again for this long. */
const COOLDOWN_MS = 60_000;

export interface StaticKey {
  key: string;
  /** Where the key goes in a request. Default: `Authorization: Bearer <key>`. */
  place?: { header: string; prefix?: string } | { query: string };
  /** Secrets of the account that are not sent. */
  others?: string[];
  /** Whether a reply says that the key itself is invalid. */
  isRefused?: (reply: Reply) => boolean;
}

interface KeySession extends Required<Omit<Session, 'load' | 'keepAlive' | 'signsBodies'>> {
  authenticate(request: UpstreamRequest): string[];
}

/** A session that sends the same API key with every request. */
export function staticKey(context: SessionContext, { key, place, others = [], isRefused }: StaticKey): KeySession {
  const secrets = [key, ...others];
  const where = place ?? { header: 'authorization', prefix: 'Bearer ' };
  let refusedAt: number | undefined;
  return {
    secrets: () => secrets,
    accountState: () => ({ state: refusedAt === undefined ? 'ready' : 'key_refused' }),
    prepare() {
      if (refusedAt === undefined) return Promise.resolve();
      const retryAfterSeconds = Math.ceil((refusedAt + COOLDOWN_MS - context.now()) / 1000);
      if (retryAfterSeconds <= 0) return Promise.resolve();
      const message = `${context.name} has just refused this account's key. Nothing was sent.`;
      const hint = 'Tell the operator: the key may be revoked. Postern will try it again in a minute.';
      return Promise.reject(new Refusal('AUTH_FAILED', message, hint, { retryAfterSeconds }));
    },
    authenticate(request: UpstreamRequest) {
      if ('query' in where) request.path = withParameter(request.path, where.query, key);
      else request.headers[where.header] = (where.prefix ?? '') + key;
      return [];
    },
    recover(reply) {
      if (isRefused?.(reply)) refusedAt = context.now();
      else if (reply.status < 400) refusedAt = undefined;
      return false;
    },
  };
}
