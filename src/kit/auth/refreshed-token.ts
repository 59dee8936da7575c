import { z } from 'zod';
import { singleFlight } from '../../lib/single-flight.js';
import { header, type Reply, type UpstreamRequest } from '../http.js';
import { queryOf, withParameter } from '../query.js';
import type { Session, SessionContext } from './session.js';

export interface Token {
  value: string;
  lifeSeconds: number;
  /** Any that the login has learnt on its way. */
  secrets?: string[];
  /** Whom the platform takes the account for. */
  user?: string;
}

/** A token as the replicas share it. */
const kept = z.object({
  value: z.string(),
  refreshAt: z.number(),
  secrets: z.array(z.string()).optional(),
  user: z.string().optional(),
});

export interface TokenSession extends Session {
  authenticate(request: UpstreamRequest): string[];
  prepare(): Promise<void>;
  /** From the latest login. */
  user(): string | undefined;
  recover(reply: Reply, request: UpstreamRequest): boolean;
  /** Makes a call of Postern's own with the token, and once more with a new one if that has died. */
  call(request: UpstreamRequest, send: (request: UpstreamRequest) => Promise<Reply>): Promise<Reply>;
}

export interface TokenScheme {
  /** Needed where an account has more than one token. */
  name?: string;
  login: () => Promise<Token>;
  /** The account's lasting secrets. */
  secrets: string[];
  /** The query parameter that carries the token. Default: `Authorization: Bearer`. */
  query?: string;
  /** Whether a reply says that the token is dead. Default: any 401. */
  isDead?: (reply: Reply) => boolean;
}

/** A token is replaced this long before it expires, or at half its life if that is shorter. */
const AHEAD_MS = 60_000;
/** A replaced token may still be valid, so the latest few stay among the secrets. */
const TOKENS_KEPT = 4;

/** A token that `login` obtains. Parallel requests share one login, and a failed one is not remembered. */
export function refreshedToken(link: SessionContext, scheme: TokenScheme): TokenSession {
  const { name = 'token', login, query, isDead = ({ status }) => status === 401 } = scheme;
  let tokens: string[] = [];
  let { secrets } = scheme;
  let refreshAt = -Infinity;
  let user: string | undefined;

  async function logIn(): Promise<z.infer<typeof kept>> {
    const askedAt = link.now();
    const { lifeSeconds, ...token } = await login();
    const useMs = Math.max(lifeSeconds * 1000 - AHEAD_MS, lifeSeconds * 500);
    return { ...token, refreshAt: Math.min(askedAt + useMs, Number.MAX_SAFE_INTEGER) };
  }

  const refresh = singleFlight(async () => {
    // One that has been used here is being replaced: it is dead, or soon will be.
    const token = await link.shared(
      name,
      kept,
      (other) => link.now() < other.refreshAt && !tokens.includes(other.value),
      logIn,
    );
    tokens = [token.value, ...tokens].slice(0, TOKENS_KEPT);
    secrets = [...scheme.secrets, ...(token.secrets ?? []), ...tokens];
    ({ refreshAt, user } = token);
  });

  const session: TokenSession = {
    secrets: () => secrets,
    user: () => user,
    prepare: () => (link.now() < refreshAt ? Promise.resolve() : refresh()),
    authenticate(request) {
      if (query) request.path = withParameter(request.path, query, tokens[0] ?? '');
      else request.headers.authorization = `Bearer ${tokens[0] ?? ''}`;
      return [];
    },
    recover(reply, request) {
      if (!isDead(reply)) return false;
      const used = query ? queryOf(request.path).get(query) : header(request, 'authorization')?.slice('Bearer '.length);
      // A late 401 for an older token says nothing about the one that has replaced it.
      if (used === tokens[0]) refreshAt = -Infinity;
      return true;
    },
    async call(request, send) {
      const attempt = async () => {
        await session.prepare();
        session.authenticate(request);
        return send(request);
      };
      const reply = await attempt();
      return session.recover(reply, request) ? attempt() : reply;
    },
  };
  return session;
}
