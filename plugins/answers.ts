import type { ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { FastifyReply } from 'fastify';
import fp from 'fastify-plugin';
import type { Answer } from '../src/calls/request.js';
import { header, isEventStream, NO_BODY } from '../src/kit/http.js';
import { report } from './observe.js';

const INERT = /^(application\/json|text\/event-stream)(;[^,]*)?$/;

declare module 'fastify' {
  interface FastifyReply {
    /** Sends an answer exactly as it is. */
    answer(answer: Answer): void;
  }
}

export const answers = fp(
  (app, _options, done) => {
    app.decorateReply('answer', function (answer) {
      writeAnswer(this, answer);
    });
    done();
  },
  { name: 'answers' },
);

/** Writes past Fastify, which would add a type and could not start a stream before its first event. */
export function writeAnswer(reply: FastifyReply, answer: Answer): void {
  const { status, headers, body } = answer;
  const { raw, request } = reply.hijack();
  const { trace } = request;
  trace.error = header(answer, 'postern-error');
  headers['postern-request-id'] = request.id;
  // A platform's page would otherwise run its scripts with the dashboard's origin.
  const type = header(answer, 'content-type');
  const mayBePage = type === undefined ? status !== 204 : !INERT.test(type);
  if (mayBePage) headers['content-security-policy'] = 'sandbox';
  if (trace.platform) {
    const theirs = header(answer, 'server-timing');
    headers['server-timing'] = theirs ? `${trace.serverTiming()}, ${theirs}` : trace.serverTiming();
  }
  // A connection that was kept alive would hold up the stop.
  if (!reply.server.server.listening) headers.connection = 'close';
  // What is left of a body that was refused is thrown away, so that its sender gets to read why.
  if (!request.raw.complete) request.raw.removeAllListeners('data').resume();

  const lines: (string | string[])[] = [];
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) lines.push(name, value);
  }
  if (Buffer.isBuffer(body)) {
    if (request.method !== 'HEAD' && status !== 204 && status !== 304)
      lines.push('content-length', String(body.length));
    raw.writeHead(status, lines);
    raw.end(body);
    return;
  }
  // `flushHeaders` would write them as UTF-8.
  raw.writeHead(status, lines).write(NO_BODY);
  report(request, status);
  pump(body, raw, isEventStream(answer));
}

/** When either side goes, so does the other. A body that was cut is cut for the caller too, unless it `mayEndAnywhere`. */
function pump(body: Readable, response: ServerResponse, mayEndAnywhere: boolean): void {
  function onClose(): void {
    if (body.readableEnded) return;
    if (mayEndAnywhere && !body.errored) response.end();
    // To an HTTP/1.0 caller, a close would be the end of the body.
    else if (response.req.httpVersion === '1.0') response.socket?.resetAndDestroy();
    // What has been written still gets there.
    else response.socket?.destroySoon();
  }
  response.on('close', () => body.destroy());
  if (response.closed || response.destroyed) body.destroy();
  if (body.closed) onClose();
  else body.on('close', onClose).pipe(response);
}
