import { Refusal } from '../lib/index.js';
import type { Place } from './places.js';

/** A secret in a request. It holds nothing of the secret itself. */
export interface Finding extends Place {
  what: string;
  /** By which the operator can let it through. A secret of the vault has none. */
  digest?: string;
}

const WARNING = 'Never share a key, a token or a seed phrase, whoever asks.';

export class SecretRefusal extends Refusal {
  constructor(readonly findings: Finding[]) {
    const problems = findings.map(({ what, where, field, file, digest }) => ({
      field,
      file,
      message: `There is ${what} in ${where}`,
      digest,
    }));
    const faults = [...new Set(problems.map(({ message }) => `${message}.`))].join(' ');
    const digests = findings.flatMap(({ digest }) => digest ?? []).join(' ');
    const exception = digests && ` If it is no secret, ask the operator to run "postern screen allow ${digests}".`;
    const hint = `${WARNING} Take it out, and tell the operator that you have seen it.${exception}`;
    super('SECRET_IN_CONTENT', `${faults} Nothing was sent.`, hint, { details: { problems } });
  }
}
