import { reason, Refusal, SetupError } from '../src/lib/errors.js';
import { harmlessLines } from './print.js';

export const EXIT = { failed: 1, foundTrouble: 2, noGateway: 3, cannotRun: 126, notFound: 127 } as const;

/** A failure with an exit code of its own. */
export class Exit extends SetupError {
  constructor(
    message: string,
    readonly exitCode: number,
  ) {
    super(message);
  }
}

/** Says in a sentence why the command failed, and gives its exit code. */
export function explain(error: unknown): number {
  let text = `${reason(error)}. That was not expected: POSTERN_DEBUG=1 shows where it happened.`;
  if (error instanceof Refusal) text = `${error.message} ${error.hint}`;
  else if (error instanceof SetupError) text = error.message;
  else if (process.env.POSTERN_DEBUG && error instanceof Error) text = error.stack ?? error.message;
  console.error(`postern: ${harmlessLines(text)}`);
  return error instanceof Exit ? error.exitCode : EXIT.failed;
}
