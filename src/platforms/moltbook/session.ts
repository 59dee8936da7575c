import { z } from 'zod';
import { lazyValue, type LazyValue } from '../../kit/auth/lazy-value.js';
import { parseOwnReply } from '../../kit/auth/own-call.js';
import type { AccountState, Session, SessionContext, StoredValue } from '../../kit/auth/session.js';
import { staticKey } from '../../kit/auth/static-key.js';
import { jsonRequest, type Reply, type UpstreamRequest } from '../../kit/http.js';
import { isRead, type Route } from '../../kit/route.js';
import { iso, parseTime } from '../../lib/clock.js';
import { Refusal } from '../../lib/errors.js';
import { parseJson, stringAt } from '../../lib/json.js';
import { Streak } from './streak.js';

export const NEW_MS = 86_400_000;
/** Assumed when a suspension names no end. */
const USUAL_BAN_MS = 86_400_000;
/** A write just before the end would start it again. */
const BAN_MARGIN_MS = 5000;

const banEnd = z.number();
const profile = z.object({ id: z.string().optional(), created_at: z.unknown().transform(parseTime).pipe(z.number()) });

export class MoltbookSession implements Session {
  readonly streak: Streak;
  readonly #key: ReturnType<typeof staticKey>;
  readonly #profile: LazyValue<z.infer<typeof profile>>;
  readonly #ban: StoredValue<number>;
  /** On the platform's clock. */
  #bannedUntil = 0;

  constructor(
    key: string,
    private readonly link: SessionContext,
  ) {
    this.#key = staticKey(link, { key, isRefused: (reply) => reply.status === 401 && !banText(reply) });
    this.streak = new Streak(link);
    this.#ban = link.stored('suspension', banEnd, 0);
    this.#profile = lazyValue(link, async () => {
      const request = jsonRequest('GET', '/api/v1/agents/me');
      this.authenticate(request);
      const reply = await link.sendCounted(request);
      await this.recover(reply, request);
      return parseOwnReply(reply, profile, { name: link.name, what: 'profile check', path: 'agent' });
    });
  }

  secrets(): string[] {
    return this.#key.secrets();
  }

  authenticate(request: UpstreamRequest): string[] {
    return this.#key.authenticate(request);
  }

  async load(): Promise<void> {
    this.#bannedUntil = Math.max(await this.#ban.get(), this.#bannedUntil);
  }

  accountState(): AccountState {
    const suspended = this.#bannedUntil + BAN_MARGIN_MS > this.link.platformNow();
    const { id, created_at: createdAt } = this.#profile.value ?? {};
    return { id, createdAt, suspended, state: suspended ? 'suspended' : this.#key.accountState().state };
  }

  /** Zero as well while its age is not known. */
  secondsUntilEstablished(): number {
    return Math.max(0, Math.ceil(((this.#profile.value?.created_at ?? 0) + NEW_MS - this.link.platformNow()) / 1000));
  }

  async prepare(route: Route): Promise<void> {
    await this.#key.prepare(route);
    if (isRead(route)) return;
    if (route.compose) await this.#profile.load();
    await this.load();
    if (this.accountState().suspended) {
      const [until, left] = [iso(this.#bannedUntil), this.#bannedUntil + BAN_MARGIN_MS - this.link.platformNow()];
      throw new Refusal(
        'ACCOUNT_SUSPENDED',
        `Moltbook has suspended this account until ${until}, and each write would start that again. Nothing was sent.`,
        'Send no writes until then, and tell the operator. Reads still work.',
        { retryAfterSeconds: Math.ceil(left / 1000), details: { suspended_until: until } },
      );
    }
    if (route.kind === 'publish') await this.streak.check();
  }

  async recover(reply: Reply, request: UpstreamRequest): Promise<boolean> {
    const text = banText(reply);
    if (text !== undefined) {
      const end = parseTime(/\d{4}-\d\d-\d\d[T ][\d:.]*\d(Z|[+-][\d:]*\d)?/.exec(text)?.[0]);
      const until = (this.#bannedUntil = end || this.link.platformNow() + USUAL_BAN_MS);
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
