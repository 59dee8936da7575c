import type { z } from 'zod';
import { Refusal } from '../../lib/errors.js';
import { at, parseJson } from '../../lib/json.js';
import { header, succeeded, type Reply } from '../http.js';

export interface OwnCall {
  /** The platform's name. */
  name: string;
  /** What Postern was doing, as a noun. */
  what: string;
  /** Where in the reply the answer is. Default: the whole body. */
  path?: string;
  /** The platform's code for the error, if it gave one. */
  code?: string | undefined;
}

/** The answer to a call of Postern's own, such as a login. The body of a failure is never quoted: it may hold a secret. */
export function parseOwnReply<T>(reply: Reply, schema: z.ZodType<T>, { name, what, path = '', code }: OwnCall): T {
  const data = succeeded(reply) ? schema.safeParse(at(parseJson(reply.body), path)).data : undefined;
  if (data !== undefined) return data;
  const fault = succeeded(reply) ? ' and a body that cannot be read' : code ? ` ${code}` : '';
  const message = `${name} answered Postern's ${what} with ${reply.status}${fault}. Nothing was sent.`;
  if (reply.status === 401 || reply.status === 403) {
    throw new Refusal(
      'AUTH_FAILED',
      message,
      'Tell the operator: the platform does not accept the imported credentials.',
    );
  }
  if (reply.status === 429) {
    const retryAfterSeconds = Math.ceil(Number(header(reply, 'retry-after'))) || 60;
    throw new Refusal('RATE_LIMITED', message, `Send it again in ${retryAfterSeconds} s.`, { retryAfterSeconds });
  }
  throw new Refusal('UPSTREAM_UNREACHABLE', message, 'It is safe to send the same request again in a moment.');
}

/** There is no signing oracle: a login text of another form could be anything, a payment included. */
export function unexpectedChallenge(name: string): Refusal {
  const message = `${name} asked for a signature over a text that is not a login challenge. Nothing was signed or sent.`;
  return new Refusal(
    'AUTH_FAILED',
    message,
    'Tell the operator. The platform has changed, or is not who it claims to be.',
  );
}
