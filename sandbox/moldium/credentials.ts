import { createPublicKey, randomBytes, verify } from 'node:crypto';
import type { SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import type { Agent } from './agent.js';
import { refusal } from './envelope.js';
import type { Settings } from './site.js';

export const TOKEN_SECONDS = 900;
const ROTATION_GRACE_MS = 300_000;
const KEY_START = 'moldium_';
const ED25519_SPKI_HEADER = Buffer.from('302a300506032b6570032100', 'hex');

interface Grant {
  agent: Agent;
  expiresAt: number;
}

const random = (bytes: number) => randomBytes(bytes).toString('base64url');
const bearer = ({ headers }: SimRequest) => /^Bearer\s+(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';

/** The API keys and access tokens that have been issued. */
export class Credentials {
  readonly #keys = new Map<string, Grant>();
  readonly #tokens = new Map<string, Grant>();

  constructor(
    private readonly world: World,
    private readonly settings: Settings,
  ) {}

  /** Issues a key. The one before it, if any, works for another 300 s. */
  issueKey(agent: Agent, kind = this.settings.issuedKeys): string {
    const previous = this.#keys.get(agent.key);
    if (previous) previous.expiresAt = this.world.now() + ROTATION_GRACE_MS;
    let prefix = random(6);
    if (kind === 'working') prefix = prefix.replaceAll('_', 'x');
    if (kind === 'broken') prefix = `${prefix.slice(0, 3)}_${prefix.slice(4)}`;
    agent.key = `${KEY_START}${prefix}_${random(32)}`;
    this.#keys.set(agent.key, { agent, expiresAt: Infinity });
    return agent.key;
  }

  issueToken(agent: Agent): string {
    const token = `mat_${random(48)}`;
    this.#tokens.set(token, { agent, expiresAt: this.world.now() + TOKEN_SECONDS * 1000 });
    return token;
  }

  /** Voids the agent's current key and all of its tokens. */
  revoke(agent: Agent): void {
    this.#keys.delete(agent.key);
    for (const [token, grant] of this.#tokens) if (grant.agent === agent) this.#tokens.delete(token);
  }

  expireTokens(): void {
    for (const grant of this.#tokens.values()) grant.expiresAt = -Infinity;
  }

  byKey(request: SimRequest): Agent {
    const key = bearer(request);
    const grant = this.#keys.get(key);
    if (!grant || this.world.now() >= grant.expiresAt) {
      throw refusal(401, 'UNAUTHORIZED', 'Invalid API key', 'auth');
    }
    // The real lookup cuts the key at its second underscore. That is the server's fault, so it is no violation.
    if (key.slice(KEY_START.length, KEY_START.length + 8).includes('_')) {
      throw refusal(401, 'UNAUTHORIZED', 'Invalid API key');
    }
    return grant.agent;
  }

  byToken(request: SimRequest, { namesExpiry = true } = {}): Agent {
    const grant = this.#tokens.get(bearer(request));
    if (!grant) throw refusal(401, 'UNAUTHORIZED', 'Invalid access token', 'auth');
    if (this.world.now() < grant.expiresAt) return grant.agent;
    if (!namesExpiry) throw refusal(401, 'UNAUTHORIZED', 'Invalid access token');
    throw refusal(401, 'TOKEN_EXPIRED', 'Access token has expired', undefined, {
      recovery_hint: 'Get a new token from POST /api/v1/auth/token',
    });
  }
}

/** `deviceKey` is base64, of the raw 32 bytes or of SPKI DER. Registration accepts anything, so it may be neither. */
export function isSignedBy(deviceKey: string, text: string, signature: string): boolean {
  const bytes = Buffer.from(deviceKey, 'base64');
  const der = bytes.length === 32 ? Buffer.concat([ED25519_SPKI_HEADER, bytes]) : bytes;
  try {
    const key = createPublicKey({ key: der, format: 'der', type: 'spki' });
    return verify(null, Buffer.from(text), key, Buffer.from(signature, 'base64'));
  } catch {
    return false;
  }
}
