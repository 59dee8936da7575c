import { z } from 'zod';
import {
  jsonRequest,
  parseOwnReply,
  refreshedToken,
  signText,
  unexpectedChallenge,
  withoutParameter,
} from '../../kit/index.js';
import type { Reply, Route, Session, SessionContext, Token, TokenSession, UpstreamRequest } from '../../kit/index.js';
import { parseJson, Refusal, stringAt } from '../../lib/index.js';
import type { Wallet } from './credential.js';

const API_TOKEN_SECONDS = 180 * 86_400;
const CHALLENGE = /^Sign this message: (0x)?[\da-f]{8,256}$/i;

const secret = z.string().min(8);
const challengeReply = z.object({ challenge: z.string() });
const verifyReply = z.object({ token: secret });
const credentialsReply = z.object({
  matrix_username: z.string(),
  matrix_password: z.string().min(1),
  token: secret.optional(),
});
const loginReply = z.object({ access_token: secret, user_id: z.string(), expires_in_ms: z.number().optional() });

const errcode = (reply: Reply) =>
  reply.status < 400 ? undefined : stringAt(parseJson(reply.body), 'errcode')?.match(/^M_\w{1,40}$/)?.[0];

/** Holds two logins. The wallet logs in to the platform's API, which gives the password for the Matrix homeserver. */
export class NoaSession implements Session {
  readonly address: string;
  /** Without a fixed device id, each login would add a device and lose the homeserver's deduplication of sends. */
  readonly deviceId: string;
  readonly #api: TokenSession;
  readonly #matrix: TokenSession;
  #loginSecrets: string[] = [];

  constructor(
    private readonly wallet: Wallet,
    private readonly context: SessionContext,
  ) {
    this.address = wallet.address;
    this.deviceId = `POSTERN_${context.installation.slice(0, 12).toUpperCase()}`;
    const secrets = [wallet.key, ...(wallet.mnemonic ? [wallet.mnemonic] : [])];
    this.#api = refreshedToken(context, { login: () => this.#logInToApi(), secrets, query: 'token' });
    this.#matrix = refreshedToken(context, {
      name: 'matrix token',
      login: () => this.#logInToMatrix(),
      secrets: [],
      // Other 401s ask for the password again, or say that the user is locked. A new token helps with neither.
      isDead: (reply) => reply.status === 401 && /^M_(UNKNOWN|MISSING)_TOKEN$/.test(errcode(reply) ?? ''),
    });
  }

  secrets(): string[] {
    return [...this.#api.secrets(), ...this.#matrix.secrets(), ...this.#loginSecrets];
  }

  prepare(route: Route): Promise<void> {
    return this.#tokenFor(route).prepare();
  }

  authenticate(request: UpstreamRequest): string[] {
    request.path = withoutParameter(request.path, 'access_token');
    return this.#tokenFor(request).authenticate(request);
  }

  recover(reply: Reply, request: UpstreamRequest): boolean {
    return this.#tokenFor(request).recover(reply, request);
  }

  /** The Matrix user id exactly as the homeserver spells it, which is what a transcript must use. */
  async userId(): Promise<string> {
    await this.#matrix.prepare();
    return this.#matrix.user() ?? '';
  }

  signTranscript(transcript: string): Promise<string> {
    return signText(this.wallet.key, transcript);
  }

  #tokenFor({ origin }: { origin?: string | undefined }): TokenSession {
    return origin === 'matrix' ? this.#matrix : this.#api;
  }

  async #logInToApi(): Promise<Token> {
    const { context, address } = this;
    const call = { name: context.name, what: 'wallet login' };
    const issued = await context.send(jsonRequest('POST', '/api/auth/challenge', { address }));
    const { challenge } = parseOwnReply(issued, challengeReply, call);
    if (!CHALLENGE.test(challenge)) throw unexpectedChallenge(context.name);
    const proof = { address, challenge, signature: await signText(this.wallet.key, challenge) };
    const verified = await context.send(jsonRequest('POST', '/api/auth/verify', proof));
    const { token } = parseOwnReply(verified, verifyReply, call);
    return { value: token, lifeSeconds: API_TOKEN_SECONDS };
  }

  /** The reply's `matrix_url` is not followed: the password goes to the configured homeserver only. */
  async #logInToMatrix(): Promise<Token> {
    const { context } = this;
    const fetched = await this.#api.call(jsonRequest('GET', '/api/credentials'), (request) => context.send(request));
    const call = { name: context.name, what: 'request for Matrix credentials' };
    const credentials = parseOwnReply(fetched, credentialsReply, call);
    const { matrix_username: user, matrix_password: password } = credentials;
    this.#loginSecrets = [password, ...(credentials.token ? [credentials.token] : [])];

    const login = {
      type: 'm.login.password',
      identifier: { type: 'm.id.user', user },
      password,
      device_id: this.deviceId,
    };
    const reply = await context.send({ ...jsonRequest('POST', '/_matrix/client/v3/login', login), origin: 'matrix' });
    const code = errcode(reply);
    if (code === 'M_USER_LOCKED' || code === 'M_USER_DEACTIVATED') {
      const message = `The homeserver says ${code}. Nothing was sent.`;
      throw new Refusal('ACCOUNT_SUSPENDED', message, 'Stop, and tell the operator.');
    }
    const session = parseOwnReply(reply, loginReply, { name: context.name, what: 'Matrix login', code });
    const lifeSeconds = (session.expires_in_ms ?? Infinity) / 1000;
    return { value: session.access_token, lifeSeconds, secrets: this.#loginSecrets, user: session.user_id };
  }
}
