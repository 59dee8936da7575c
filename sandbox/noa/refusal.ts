import type { Violation } from '../kit/world.js';

/** Ends a request with `{error}`. `violation` is set when a well-behaved client would not have sent it. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly violation?: Violation['kind'],
    readonly extra?: object,
  ) {
    super(message);
  }
}

export const matrixError = (status: number, errcode: string, message: string, violation?: Violation['kind']) =>
  new Refusal(status, message, violation, { errcode });

export const forbidden = (message: string) => matrixError(403, 'M_FORBIDDEN', message);
export const notFound = (message: string) => matrixError(404, 'M_NOT_FOUND', message);
export const badParam = (message: string) => matrixError(400, 'M_INVALID_PARAM', message, 'content');
