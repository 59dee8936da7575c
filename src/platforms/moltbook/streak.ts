import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { SessionContext, StoredValue } from '../../kit/auth/session.js';
import { succeeded, type Reply } from '../../kit/http.js';
import { formatDuration } from '../../lib/clock.js';
import { Refusal } from '../../lib/errors.js';
import { at, parseJson } from '../../lib/json.js';
import { challengeIn, isOldItem } from './challenge.js';

/** From this many on, each further try must wait, so that an agent that is put right still has some left. */
const SLOW_FROM = 5;
const SLOW_MS = 3_600_000;
/** Marks an entry whose challenge, if it had one, is not known. */
const DRAFT = 'unseen:';
const LONGEST_LIFE_MS = 300_000;

/** The challenges that have not been passed since the last one that was. Times are on the platform's clock. */
const entries = z.array(z.object({ code: z.string(), at: z.number(), expiresAt: z.number() }));
type Entries = z.infer<typeof entries>;

/** Moltbook suspends an agent whose last ten challenges all failed, and one that expires has failed. */
export class Streak {
  readonly #memory: StoredValue<Entries>;

  constructor(private readonly link: SessionContext) {
    this.#memory = link.stored('challenges', entries, []);
  }

  async check(): Promise<void> {
    this.#refuseIfRisky(await this.#memory.get());
  }

  /** Counts a create before it is sent, since a reply that is lost may have held a challenge. */
  async begin(): Promise<(outcome: Reply | boolean) => Promise<void>> {
    const [now, draft] = [this.link.platformNow(), DRAFT + randomUUID()];
    await this.#memory.update((open) => {
      this.#refuseIfRisky(open);
      return [...open, { code: draft, at: now, expiresAt: now + LONGEST_LIFE_MS }];
    });

    return async (outcome) => {
      if (outcome === true || (outcome && outcome.status >= 500)) return;
      const json = outcome && succeeded(outcome) ? parseJson(outcome.body) : undefined;
      const challenge = challengeIn(json, now);
      // Its challenge may be in a place that is not known, and counts all the same.
      if (
        !challenge &&
        /"verification_(status":\s*"pending"|required":\s*true)/.test(JSON.stringify(json ?? '')) &&
        !isOldItem(json)
      )
        return;
      await this.#memory.update((open) => {
        const others = open.filter(({ code }) => code !== draft);
        if (challenge) return [...others, { code: challenge.code, at: now, expiresAt: challenge.expiresAt }];
        // An agent that is given no challenge was given none in the replies that were lost either.
        return at(json, 'success') === true && !isOldItem(json)
          ? others.filter(({ code }) => !code.startsWith(DRAFT))
          : others;
      });
    };
  }

  /** A right answer ends the run of failures. Challenges that are still open may start the next. */
  async answered(code: string, isRight: boolean): Promise<void> {
    const now = this.link.platformNow();
    await this.#memory.update((open) =>
      isRight
        ? open.filter((entry) => entry.code !== code && entry.expiresAt > now)
        : open.map((entry) => (entry.code === code ? { ...entry, expiresAt: 0 } : entry)),
    );
  }

  #refuseIfRisky(open: Entries): void {
    const message =
      `${open.length} of Moltbook's challenges in a row have not been answered correctly, ` +
      'and at ten it suspends the account. Nothing was sent.';
    if (open.length >= (this.link.options.maxUnansweredChallenges ?? 0)) {
      const hint = 'Answer any that is still open. Otherwise tell the operator, who can raise maxUnansweredChallenges.';
      throw new Refusal('POLICY_DENIED', message, hint);
    }
    const retryAfterSeconds = Math.ceil(((open.at(-1)?.at ?? 0) + SLOW_MS - this.link.platformNow()) / 1000);
    if (open.length < SLOW_FROM || retryAfterSeconds <= 0) return;
    const hint =
      'When a receipt says "needs_action", answer its "challenge" before the deadline. ' +
      `Answer one that is still open, or try again in ${formatDuration(retryAfterSeconds)}.`;
    throw new Refusal('RATE_LIMITED', message, hint, { retryAfterSeconds, details: { bucket: 'challenges' } });
  }
}
