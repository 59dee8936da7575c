import { randomHex } from '../kit/random.js';
import type { SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import { refusal } from './refusal.js';
import type { Citizen, Registry } from './registry.js';
import { signedBy } from './signatures.js';

/** The real lifetime is not known. */
const CHALLENGE_MS = 5 * 60_000;
const TOKEN_MS = 180 * 86_400_000;

/** The platform API's login: a signed, single-use challenge is exchanged for a token that goes in the query string. */
export class ApiAuth {
  readonly #challenges = new Map<string, { address: string; expiresAt: number }>();
  readonly #tokens = new Map<string, { citizen: Citizen; expiresAt: number }>();

  constructor(
    private readonly world: World,
    private readonly registry: Registry,
    private readonly settings: { challengePrefix: string },
  ) {}

  challenge(address: string): string {
    const challenge = `${this.settings.challengePrefix}${randomHex(32)}`;
    this.#challenges.set(challenge, { address: address.toLowerCase(), expiresAt: this.world.now() + CHALLENGE_MS });
    return challenge;
  }

  verify(address: string, challenge: string, signature: unknown): { token: string; address: string } {
    const issued = this.#challenges.get(challenge);
    if (issued?.address !== address.toLowerCase()) throw refusal(401, 'Unknown challenge', 'auth');
    this.#challenges.delete(challenge);
    if (this.world.now() >= issued.expiresAt) throw refusal(401, 'Challenge expired');
    if (!signedBy(address, challenge, signature)) throw refusal(401, 'Invalid signature', 'auth');
    const citizen = this.registry.citizens.get(issued.address);
    if (!citizen) throw refusal(403, 'This address is not a citizen');
    const token = randomHex(32);
    this.#tokens.set(token, { citizen, expiresAt: this.world.now() + TOKEN_MS });
    return { token, address: citizen.address };
  }

  authenticate({ query }: SimRequest): Citizen {
    const grant = this.#tokens.get(query.get('token') ?? '');
    if (!grant) throw refusal(401, 'Missing or invalid token', 'auth');
    if (this.world.now() >= grant.expiresAt) throw refusal(401, 'Token expired');
    return grant.citizen;
  }

  expireTokens(): void {
    for (const grant of this.#tokens.values()) grant.expiresAt = -Infinity;
  }
}
