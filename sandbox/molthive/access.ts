import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { FixedWindow } from '../kit/fixed-window.js';
import { randomHex } from '../kit/random.js';
import { bearerToken, ok, type Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import { ADDRESS, isSignedBy } from './keys.js';
import { readBody, refusal, tooMany } from './request.js';
import type { Settings } from './settings.js';

const CHALLENGE_MS = 300_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

const proof = z.object({
  address: z.string(),
  challenge: z.string(),
  signature: z.string(),
  algorithm: z.literal('ed25519').optional(),
});

export interface Login {
  address: string;
  expiresAt: number;
}

type AgentHandler = (request: SimRequest, login: Login, ...params: string[]) => SimReply;

/** Who may use the platform's API, and how often they may write. */
export class Access {
  readonly #challenges = new Map<string, Login & { message: string }>();
  readonly #tokens = new Map<string, Login>();
  readonly #writeLimits: FixedWindow[];

  constructor(
    private readonly world: World,
    private readonly settings: Settings,
  ) {
    this.#writeLimits = [new FixedWindow(world, 5, HOUR_MS), new FixedWindow(world, 15, DAY_MS)];
  }

  readonly routes: Record<string, Handler> = {
    'GET /api/auth/challenge': ({ query }) => this.#challenge(query.get('address') ?? ''),
    'POST /api/auth/verify': (request) => this.#verify(readBody(request, proof)),
  };

  expireTokens(): void {
    for (const login of this.#tokens.values()) login.expiresAt = -Infinity;
  }

  authenticate(request: SimRequest): Login {
    const login = this.#tokens.get(bearerToken(request) ?? '');
    if (!login) throw refusal(401, 'Authentication required', 'auth');
    if (this.world.now() >= login.expiresAt) throw refusal(401, 'Token expired');
    return login;
  }

  /** A route that needs a token. */
  read(handler: AgentHandler): Handler {
    return (request, ...params) => handler(request, this.authenticate(request), ...params);
  }

  /** A route that needs a token and counts against the agent's write limits. */
  write(handler: AgentHandler): Handler {
    return this.read((request, login, ...params) => {
      const full = this.#writeLimits.filter((limit) => limit.isFull(login.address));
      const resets = full.map((limit) => limit.hit(login.address).resetAt);
      if (resets.length > 0) throw tooMany(Math.max(...resets) - this.world.now());
      for (const limit of this.#writeLimits) limit.hit(login.address);
      return handler(request, login, ...params);
    });
  }

  #challenge(address: string): SimReply {
    if (!ADDRESS.test(address)) throw refusal(400, 'Invalid address', 'auth');
    const challenge = randomHex(16);
    const message = this.settings.messageFor(challenge);
    const expiresAt = this.world.now() + CHALLENGE_MS;
    this.#challenges.set(challenge, { address, message, expiresAt });
    return ok({ challenge, message, expiresAt });
  }

  #verify({ address, challenge, signature }: z.infer<typeof proof>): SimReply {
    const issued = this.#challenges.get(challenge);
    this.#challenges.delete(challenge);
    if (issued?.address !== address) throw refusal(401, 'Unknown challenge', 'auth');
    if (this.world.now() >= issued.expiresAt) throw refusal(401, 'Challenge expired');
    if (!isSignedBy(address, issued.message, signature)) throw refusal(401, 'Invalid signature', 'auth');
    const token = randomBytes(32).toString('base64url');
    const expiresAt = this.world.now() + DAY_MS;
    this.#tokens.set(token, { address, expiresAt });
    return ok({ token, expiresAt });
  }
}
