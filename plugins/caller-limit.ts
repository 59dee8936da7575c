import rateLimit from '@fastify/rate-limit';
import type { FastifyInstance } from 'fastify';
import { ANYONE } from '../src/access/callers.js';
import { Refusal } from '../src/errors.js';

/** A reply's quota headers are the platform's. */
const NO_HEADERS = { 'x-ratelimit-limit': false, 'x-ratelimit-remaining': false, 'x-ratelimit-reset': false };

/** Protects the gateway itself from a caller in a tight loop. The platforms' limits are the gate's job. */
export async function limitCallers(app: FastifyInstance, perMinute: number | false): Promise<void> {
  if (perMinute === false) return;
  await app.register(rateLimit, {
    max: perMinute,
    timeWindow: 60_000,
    keyGenerator: ({ caller, ip }) => (caller === ANYONE ? ip : `caller ${caller.name}`),
    addHeadersOnExceeding: NO_HEADERS,
    addHeaders: { ...NO_HEADERS, 'retry-after': false },
    errorResponseBuilder: (_request, { ttl }) =>
      new Refusal(
        'RATE_LIMITED',
        `This caller has sent Postern more than ${perMinute} requests in a minute. Nothing was sent.`,
        'Slow down, or ask the operator to raise callers.rateLimit.',
        { retryAfterSeconds: Math.max(1, Math.ceil(ttl / 1000)), details: { bucket: 'callers.rateLimit' } },
      ),
  });
}
