import rateLimit from '@fastify/rate-limit';
import type { FastifyRequest } from 'fastify';
import fp from 'fastify-plugin';
import { ANYONE } from '../src/access/callers.js';
import { Refusal } from '../src/lib/errors.js';

const keyOf = ({ caller, socket }: FastifyRequest) =>
  caller === ANYONE ? `@${socket.remoteAddress ?? ''}` : caller.name;

const tooMany = (max: number, retryAfterSeconds: number) =>
  new Refusal(
    'RATE_LIMITED',
    `This caller has sent Postern more than ${max} requests in a minute. Nothing was sent.`,
    'Slow down, or ask the operator to raise callers.rateLimit.',
    { retryAfterSeconds, details: { bucket: 'callers.rateLimit' } },
  );

/** Protects the gateway itself from a caller in a tight loop. The platforms' limits are the gate's job. */
export const callerRateLimit = fp(
  async (app) => {
    const max = app.postern.config.callers.rateLimit;
    if (max === false) return;
    // In a scope of its own, so that a library user can register the same plugin with other settings.
    await app.register(async (scope) => {
      await scope.register(rateLimit, { global: false, max, timeWindow: 60_000, keyGenerator: keyOf });
      const count = scope.createRateLimit();
      app.addHook('onRequest', (request, _reply, next) => {
        if (request.caller === ANYONE && request.routeOptions.config.isOpen) next();
        else
          count(request).then(
            (usage) => next(!usage.isAllowed && usage.isExceeded ? tooMany(max, usage.ttlInSeconds) : undefined),
            next,
          );
      });
    });
  },
  { name: 'caller-rate-limit', dependencies: ['callers'] },
);
