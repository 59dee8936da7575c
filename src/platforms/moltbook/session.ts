import { z } from 'zod';
import { isRead, jsonRequest, lazyValue, parseOwnReply, staticKey } from '../../kit/index.js';
import type {
  AccountState,
  LazyValue,
  Reply,
  Route,
  Session,
  SessionContext,
  StoredValue,
  UpstreamRequest,
} from '../../kit/index.js';
import { iso, parseJson, parseTime, Refusal, stringAt } from '../../lib/index.js';
import { ChallengeTracker } from './challenge-tracker.js';

export const NEW_ACCOUNT_MS = 86_400_000;
/** Assumed when a suspension names no end. */
const DEFAULT_BAN_MS = 86_400_000;
/** Added to a suspension's end, since a write that arrives just before it would restart the suspension. */
const BAN_MARGIN_MS = 5000;

const banEnd = z.number();
const profile = z.object({ id: z.string().optional(), created_at: z.unknown().transform(parseTime).pipe(z.number()) });

export class MoltbookSession implements Session {
  readonly challenges: ChallengeTracker;
  readonly #key: ReturnType<typeof staticKey>;
  readonly #profile: LazyValue<z.infer<typeof profile>>;
  readonly #ban: StoredValue<number>;
  /** On the platform's clock. */
  #bannedUntil = 0;

  constructor(
    key: string,
    private readonly context: SessionContext,
  ) {
    this.#key = staticKey(context, { key, isRefused: (reply) => reply.status === 401 && !banText(reply) });
    this.challenges = new ChallengeTracker(context);
    this.#ban = context.stored('suspension', banEnd, 0);
    this.#profile = lazyValue(context, async () =>
      parseOwnReply(await this.#readProfile(), profile, { name: context.name, what: 'profile check', path: 'agent' }),
    );
  }

  secrets(): string[] {
    return this.#key.secrets();
  }

  authenticate(request: UpstreamRequest): string[] {
    return this.#key.authenticate(request);
  }

  async load(): Promise<void> {
    await this.#key.load();
    this.#bannedUntil = Math.max(await this.#ban.get(), this.#bannedUntil);
  }

  accountState(): AccountState {
    const suspended = this.#bannedUntil + BAN_MARGIN_MS > this.context.platformNow();
    const { id, created_at: createdAt } = this.#profile.value ?? {};
    return { id, createdAt, suspended, state: suspended ? 'suspended' : this.#key.accountState().state };
  }

  /** How long the account still counts as new. Zero while its age is not known. */
  secondsUntilEstablished(): number {
    const establishedAt = (this.#profile.value?.created_at ?? 0) + NEW_ACCOUNT_MS;
    return Math.max(0, Math.ceil((establishedAt - this.context.platformNow()) / 1000));
  }

  async prepare(route: Route): Promise<void> {
    await this.#key.prepare(route);
    if (isRead(route)) return;
    if (route.compose) await this.#profile.load();
    await this.load();
    if (this.accountState().suspended) {
      const until = iso(this.#bannedUntil);
      const remainingMs = this.#bannedUntil + BAN_MARGIN_MS - this.context.platformNow();
      throw new Refusal(
        'ACCOUNT_SUSPENDED',
        `Moltbook has suspended this account until ${until}, and each write would start that again. Nothing was sent.`,
        'Send no writes until then, and tell the operator. Reads still work.',
        { retryAfterSeconds: Math.ceil(remainingMs / 1000), details: { suspended_until: until } },
      );
    }
    if (route.kind !== 'publish') return;
    const { hasUnseen } = await this.challenges.check();
    // A create that gets no answer may have cost a challenge, so no second one is sent into the same outage.
    if (hasUnseen)
      parseOwnReply(await this.#readProfile(), z.object({}), { name: this.context.name, what: 'check that it is up' });
  }

  async #readProfile(): Promise<Reply> {
    const request = jsonRequest('GET', '/api/v1/agents/me');
    this.authenticate(request);
    const reply = await this.context.sendCounted(request);
    await this.recover(reply, request);
    return reply;
  }

  async recover(reply: Reply, request: UpstreamRequest): Promise<boolean> {
    const text = banText(reply);
    if (text !== undefined) {
      const end = parseTime(/\d{4}-\d\d-\d\d[T ][\d:.]*\d(Z|[+-][\d:]*\d)?/.exec(text)?.[0]);
      const until = end || this.context.platformNow() + DEFAULT_BAN_MS;
      this.#bannedUntil = until;
      await this.#ban.update(() => until);
    }
    return this.#key.recover(reply, request);
  }
}

function banText({ status, body }: Reply): string | undefined {
  const json = status === 401 || status === 403 ? parseJson(body) : undefined;
  const text = ['message', 'error', 'hint'].map((field) => stringAt(json, field) ?? '').join(' ');
  return /\b(agent|account)( is| has been)? suspended/i.test(text) ? text : undefined;
}
