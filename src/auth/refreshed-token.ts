import { singleFlight } from '../lib/single-flight.js';
import { header, type Outgoing } from '../upstream/types.js';
import type { Link, Session } from './types.js';

export interface Token {
  value: string;
  lifeSeconds: number;
}

export interface TokenSession extends Session {
  prepare(): Promise<void>;
  recover: NonNullable<Session['recover']>;
}

/** A token is replaced this long before it expires, or at half its life if that is shorter. */
const AHEAD_MS = 60_000;
/** A replaced token may still be valid, so the latest few stay among the secrets. */
const TOKENS_KEPT = 4;

/** A bearer token that `login` obtains. Parallel requests share one login, and a failed one is not remembered. */
export function refreshedToken(link: Link, login: () => Promise<Token>, ownSecrets: string[]): TokenSession {
  let tokens: string[] = [];
  let secrets = ownSecrets;
  let refreshAt = -Infinity;
  const bearer = () => `Bearer ${tokens[0] ?? ''}`;

  const refresh = singleFlight(async () => {
    const askedAt = link.now();
    const { value, lifeSeconds } = await login();
    tokens = [value, ...tokens].slice(0, TOKENS_KEPT);
    secrets = [...ownSecrets, ...tokens];
    refreshAt = askedAt + Math.max(lifeSeconds * 1000 - AHEAD_MS, lifeSeconds * 500);
  });

  return {
    secrets: () => secrets,
    prepare: () => (link.now() < refreshAt ? Promise.resolve() : refresh()),
    authenticate(request: Outgoing) {
      request.headers.authorization = bearer();
      return [];
    },
    recover(reply, request) {
      if (reply.status !== 401) return false;
      // A late 401 for an older token says nothing about the one that has replaced it.
      if (header(request, 'authorization') === bearer()) refreshAt = -Infinity;
      return true;
    },
  };
}
