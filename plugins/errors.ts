import type { Duplex } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { errorCode, reason, Refusal } from '../src/errors.js';
import { at } from '../src/lib/json.js';
import type { Log } from '../src/lib/log.js';
import { refusalAnswer } from '../src/pipeline/answers.js';
import { internalError } from '../src/pipeline/failures.js';
import { badEncoding } from '../src/platforms/route-table.js';
import { send } from './send.js';

type ErrorHandler = (error: unknown, request: FastifyRequest, reply: FastifyReply) => void;

/** Gives every error the shape of a refusal, Fastify's own included. */
export function errorHandler(maxBodyBytes: number, log: Log): ErrorHandler {
  function asRefusal(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (errorCode(error) === 'FST_ERR_BAD_URL') return badEncoding();
    const status = Number(at(error, 'statusCode'));
    if (status === 413) {
      const message = `The body is larger than ${maxBodyBytes} bytes. Nothing was sent.`;
      return new Refusal('TOO_LARGE', message, 'Send less, or ask the operator to raise server.maxBodyBytes.');
    }
    if (status >= 400 && status < 500) {
      const fault = status === 415 ? 'its Content-Type is malformed' : reason(error);
      return new Refusal('BAD_REQUEST', `The request cannot be read: ${fault}. Nothing was sent.`, 'Correct it.');
    }
    return internalError(error, log);
  }
  return (error, _request, reply) => void send(reply, refusalAnswer(asRefusal(error)));
}

export function answerErrors(app: FastifyInstance, onError: ErrorHandler): void {
  app.setErrorHandler(onError);
  app.setNotFoundHandler(({ method }) => {
    throw new Refusal('BAD_REQUEST', `Postern does not forward ${method}. Nothing was sent.`, 'Use another method.');
  });
}

/** For a request that is not valid HTTP, which never reaches a route. */
export function clientErrorHandler(error: Error, socket: Duplex): void {
  if (!socket.writable || errorCode(error) === 'ECONNRESET') return void socket.destroy();
  const hint = 'In the URL, percent-encode spaces and every character that is not ASCII.';
  const { body } = refusalAnswer(
    new Refusal('BAD_REQUEST', `The request is not valid HTTP: ${reason(error)}. Nothing was sent.`, hint),
  );
  const head = [
    'HTTP/1.1 400 Bad Request',
    'content-type: application/json; charset=utf-8',
    'postern-error: BAD_REQUEST',
    'connection: close',
  ];
  socket.write(`${head.join('\r\n')}\r\n\r\n`);
  socket.end(body, () => socket.destroy());
}
