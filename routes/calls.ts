import type { FastifyReply } from 'fastify';
import { Refusal } from '../src/errors.js';

/** Aborts when the caller goes away before it has its answer. */
export function untilHangUp({ raw }: FastifyReply): AbortController {
  const waiting = new AbortController();
  raw.once('close', () => {
    if (raw.writableEnded) return;
    waiting.abort(
      new Refusal(
        'BAD_REQUEST',
        'The caller hung up while the request was waiting. Nothing was sent.',
        'Send it again.',
      ),
    );
  });
  return waiting;
}
