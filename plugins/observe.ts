import { setMaxListeners } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import fp from 'fastify-plugin';
import { callerName, type Caller } from '../src/access/callers.js';
import { Refusal } from '../src/lib/errors.js';
import { rounded, Trace } from '../src/lib/trace.js';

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
export const observeRequests = fp(
  (app, _options, done) => {
    app.decorateRequest('trace');
    app.decorateRequest('controller');
    app.addHook('onRequest', (request, reply, next) => {
      startObserving(request, reply);
      next();
    });
    app.addHook('onSend', (request, reply, _payload, next) => {
      // The dashboard asks every few seconds.
      if (request.method === 'GET' && request.headers['sec-fetch-site'] === 'same-origin')
        request.trace.isRoutine = true;
      void reply.header('postern-request-id', request.id);
      next();
    });
    done();
  },
  { name: 'observe' },
);

export function startObserving(request: FastifyRequest, { raw }: FastifyReply): void {
  request.trace = new Trace();
  request.controller = controllerOf(request.raw.socket);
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
  // A request that was refused before its caller was identified has none.
  const caller = request.caller as Caller | undefined;
  const query = url.indexOf('?');
  gateway.log.request?.({
    id: request.id,
    method: request.method,
    path: gateway.printable(query < 0 ? url : url.slice(0, query)),
    status,
    ms: rounded(ms),
    caller: caller && callerName(caller),
    platform: trace.platform,
    account: trace.account,
    error: trace.error,
    state: trace.receipt?.state,
    receipt: trace.receipt?.id,
  });
}

const controllers = new WeakMap<Socket, AbortController>();

/** A caller can hang up only on its whole connection, so the requests on one share a controller. Making one is slow. */
function controllerOf(socket: Socket): AbortController {
  let controller = controllers.get(socket);
  if (!controller) {
    controllers.set(socket, (controller = new AbortController()));
    // Any number of pipelined requests may listen.
    setMaxListeners(0, controller.signal);
  }
  return controller;
}

const queues = new WeakMap<Socket, Set<ServerResponse>>();

/** For a pipelined response, which waits behind another. Node never closes it if the connection goes first, so all it holds would leak. */
function closeWithConnection(response: ServerResponse, socket: Socket): void {
  const queue = queues.get(socket) ?? watch(socket);
  queue.add(response);
  response.once('socket', () => queue.delete(response));
}

function watch(socket: Socket): Set<ServerResponse> {
  const queue = new Set<ServerResponse>();
  queues.set(socket, queue);
  socket.once('close', () => {
    for (const response of queue) response.destroy().emit('close');
  });
  return queue;
}
