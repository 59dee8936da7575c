import type { z } from 'zod';
import { at, parseJson, Refusal } from '../../lib/index.js';
import { succeeded, type Reply } from '../http.js';
import { retryAt } from '../rate-limit-replies.js';

interface OwnCall {
  /** The platform's name. */
  name: string;
  /** What Postern was doing, as a noun. */
  what: string;
  /** Where in the reply the answer is. Default: the whole body. */
  path?: string;
  /** The platform's code for the error, if it gave one. */
  code?: string | undefined;
}

/** Parses the reply to a call of Postern's own, such as a login. Errors never quote the body: it may hold a secret. */
export function parseOwnReply<T>(reply: Reply, schema: z.ZodType<T>, { name, what, path = '', code }: OwnCall): T {
  const data = succeeded(reply) ? schema.safeParse(at(parseJson(reply.body), path)).data : undefined;
  if (data !== undefined) return data;
  const codeSuffix = code ? ` ${code}` : '';
  const detail = succeeded(reply) ? ' and a body that cannot be read' : codeSuffix;
  const message = `${name} answered Postern's ${what} with ${reply.status}${detail}. Nothing was sent.`;
  if (reply.status === 401 || reply.status === 403) {
    const hint = 'Tell the operator: the platform does not accept the imported credentials.';
    throw new Refusal('AUTH_FAILED', message, hint);
  }
  if (reply.status === 429) {
    const waitMs = (retryAt(reply) ?? reply.receivedAt + 60_000) - reply.receivedAt;
    const retryAfterSeconds = Math.max(1, Math.ceil(waitMs / 1000));
    throw new Refusal('RATE_LIMITED', message, `Send it again in ${retryAfterSeconds} s.`, { retryAfterSeconds });
  }
  throw new Refusal('UPSTREAM_UNREACHABLE', message, 'It is safe to send the same request again in a moment.');
}

/** Refuses to sign a login challenge of an unknown form: the text could be anything, even a payment. */
export function unexpectedChallenge(name: string): Refusal {
  const message = `${name} asked for a signature over a text that is not a login challenge. Nothing was signed or sent.`;
  const hint = 'Tell the operator. The platform has changed, or is not who it claims to be.';
  return new Refusal('AUTH_FAILED', message, hint);
}
