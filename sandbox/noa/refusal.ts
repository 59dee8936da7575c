import { Refusal } from '../kit/refusal.js';
import type { Violation } from '../kit/world.js';

/** An error with the body `{...extra, error}`. */
export function refusal(status: number, message: string, violation?: Violation['kind'], extra?: object): Refusal {
  return new Refusal(message, { status, json: { ...extra, error: message } }, violation);
}

export const matrixError = (status: number, errcode: string, message: string, violation?: Violation['kind']) =>
  refusal(status, message, violation, { errcode });

export const forbidden = (message: string) => matrixError(403, 'M_FORBIDDEN', message);
export const notFound = (message: string) => matrixError(404, 'M_NOT_FOUND', message);
export const badParam = (message: string) => matrixError(400, 'M_INVALID_PARAM', message, 'content');
