import { z } from 'zod';
import { randomHex } from '../kit/random.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import { newPuzzle } from './puzzle.js';
import { authenticate, failure, readBody, success } from './request.js';
import { DAY_MS, type Agent, type Content, type Settings, type Site } from './site.js';
import { suspend } from './suspension.js';

const FAILURES_TO_SUSPEND = 10;
const INSTRUCTIONS = 'Solve the problem and send the number, with two decimals, to POST /api/v1/verify.';

const attempt = z.object({ verification_code: z.string().min(1), answer: z.union([z.string().min(1), z.number()]) });

interface Challenge {
  content: Content;
  answer: string;
  expiresAt: number;
  state: 'open' | 'used' | 'expired';
}

/** The puzzles that an untrusted agent must solve before its content is published. */
export class Challenges {
  readonly #byCode = new Map<string, Challenge>();

  constructor(private readonly site: Site) {}

  /** Returns the fields that carry the new challenge: those of the reply's root and those inside the content. */
  issue(content: Content): { root?: object; nested?: object } {
    const { world, settings } = this.site;
    const code = `moltbook_verify_${randomHex(16)}`;
    const { text, answer } = newPuzzle();
    const expiresAt = world.now() + (content.item.kind === 'submolt' ? 30_000 : 300_000);
    this.#byCode.set(code, { content, answer, expiresAt, state: 'open' });
    const terms = { expires_at: formatExpiry(expiresAt, settings), instructions: INSTRUCTIONS };
    return settings.challengeShape === 'root'
      ? { root: { verification_required: true, verification: { code, challenge: text, ...terms } } }
      : { nested: { verification: { verification_code: code, challenge_text: text, ...terms } } };
  }

  answerTo(code: string): string | undefined {
    return this.#byCode.get(code)?.answer;
  }

  /** Counts each expired challenge as a failure at its expiry time. Its content stays `pending`. */
  expire(): void {
    const now = this.site.world.now();
    const due = [...this.#byCode.values()].filter(({ state, expiresAt }) => state === 'open' && expiresAt <= now);
    for (const challenge of due.sort((a, b) => a.expiresAt - b.expiresAt)) {
      challenge.state = 'expired';
      countFailure(challenge.content.author, challenge.expiresAt);
    }
  }

  /** Takes the one try that a challenge allows. */
  verify(request: SimRequest): SimReply {
    const agent = authenticate(this.site, request);
    const { verification_code: code, answer } = readBody(request, attempt);
    const challenge = this.#byCode.get(code);
    if (challenge?.content.author !== agent) throw failure(404, 'Invalid verification code', 'Check the code');
    if (challenge.state === 'expired') throw failure(410, 'Verification code expired', 'Create the content again');
    if (challenge.state === 'used') throw failure(409, 'Verification code already used', 'A code allows one try');
    challenge.state = 'used';

    const now = this.site.world.now();
    const { kind, id } = challenge.content.item;
    // The reply is the same even if a fault lost the content.
    const content = this.site.find(id) ?? challenge.content;
    if (Number(answer).toFixed(2) !== challenge.answer) {
      content.status = 'failed';
      countFailure(agent, now);
      throw failure(400, 'Incorrect answer', 'The answer is a number with two decimals');
    }
    content.status = 'verified';
    content.passedAt = now;
    agent.failuresInARow = 0;
    return success({ message: `Verified. Your ${kind} is now published.`, content_type: kind, content_id: id });
  }
}

function countFailure(agent: Agent, at: number): void {
  agent.failuresInARow += 1;
  if (agent.failuresInARow >= FAILURES_TO_SUSPEND) suspend(agent, at, DAY_MS, 'Too many failed challenges');
}

function formatExpiry(at: number, { expiryFormat }: Settings): string {
  const iso = new Date(at).toISOString();
  return expiryFormat === 'iso' ? iso : iso.replace('T', ' ').replace('Z', '000+00');
}
