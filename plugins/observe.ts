import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { ANYONE, type Caller } from '../src/access/callers.js';
import { Refusal } from '../src/lib/errors.js';
import { rounded, Trace } from '../src/lib/trace.js';

import { closeWithConnection } from './pipelining.js';

/** nginx's number for a request whose caller did not stay for the answer. */
const HUNG_UP = 499;

declare module 'fastify' {
  interface FastifyRequest {
    trace: Trace;
    /** Aborted, with a `Refusal`, when the caller goes away before it has its answer. */
    controller: AbortController;
  }
}

const hungUp = () =>
  new Refusal('BAD_REQUEST', 'The caller hung up while the request was waiting. Nothing was sent.', 'Send it again.');

/** Follows each request to its end: whether its caller stays, its line in the log, and its place in the metrics. */
export function observeRequests(app: FastifyInstance): void {
  app.decorateRequest('trace');
  app.decorateRequest('controller');
  app.addHook('onRequest', (request, reply, done) => {
    observe(request, reply);
    done();
  });
  app.addHook('onSend', (request, reply, _payload, done) => {
    // The dashboard asks every few seconds.
    if (request.method === 'GET' && request.headers['sec-fetch-site'] === 'same-origin') request.trace.isRoutine = true;
    void reply.header('postern-request-id', request.id);
    done();
  });
}

export function observe(request: FastifyRequest, { raw }: FastifyReply): void {
  request.trace = new Trace();
  request.controller = new AbortController();
  if (!raw.socket) closeWithConnection(raw, request.raw.socket);
  raw.on('close', () => {
    if (!raw.writableEnded) request.controller.abort(hungUp());
    report(request, raw.headersSent ? raw.statusCode : HUNG_UP);
  });
}

/** Counts and logs a request, once. A stream is reported when it starts. */
export function report(
  request: Pick<FastifyRequest, 'id' | 'method' | 'url' | 'caller' | 'trace' | 'server'>,
  status: number,
): void {
  const { trace, url } = request;
  if (trace.isReported) return;
  trace.isReported = true;
  const { gateway } = request.server.postern;
  const ms = performance.now() - trace.startedAt;
  gateway.metrics.count(trace, status, ms);
  if (trace.isRoutine && status === 200) return;
  // One that was refused at the door has none.
  const caller = request.caller as Caller | undefined;
  const query = url.indexOf('?');
  gateway.log.request?.({
    id: request.id,
    method: request.method,
    path: gateway.printable(query < 0 ? url : url.slice(0, query)),
    status,
    ms: rounded(ms),
    caller: caller === ANYONE ? undefined : caller?.name,
    platform: trace.platform,
    account: trace.account,
    error: trace.error,
    state: trace.state,
    receipt: trace.receipt,
  });
}
