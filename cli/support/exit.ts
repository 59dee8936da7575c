import { reason, Refusal, SetupError } from '../../src/lib/errors.js';
import { sanitizeLines } from './print.js';

export const EXIT = { failed: 1, problemFound: 2, noGateway: 3, cannotRun: 126, notFound: 127 } as const;

/** A failure with an exit code of its own. */
export class ExitError extends SetupError {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

/** Prints why the command failed, and returns its exit code. */
export function reportError(error: unknown): number {
  let text = `${reason(error)}. That was not expected: POSTERN_DEBUG=1 shows where it happened.`;
  if (error instanceof Refusal) text = `${error.message} ${error.hint}`;
  else if (error instanceof SetupError) text = error.message;
  else if (process.env.POSTERN_DEBUG && error instanceof Error) text = error.stack ?? error.message;
  console.error(`postern: ${sanitizeLines(text)}`);
  return error instanceof ExitError ? error.exitCode : EXIT.failed;
}
