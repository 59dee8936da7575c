import { Refusal } from '../errors.js';
import { LONGEST_WAIT_SECONDS } from '../limits/refusal.js';
import { header, type Headers } from '../upstream/types.js';

export interface Preferences {
  /** From `Prefer: wait=N` (RFC 7240, section 4.3). */
  waitMs: number | undefined;
  /** From `Prefer: respond-async` (section 4.1). */
  respondAsync: boolean;
  force: boolean;
  dryRun: boolean;
  idempotencyKey: string | undefined;
  /** Set when a header cannot be read, and the request must be refused. */
  fault: Refusal | undefined;
}

/** A `Prefer` that cannot be read is ignored, as the RFC asks. A dry run that cannot be read must not be sent. */
export function readPreferences(call: { headers: Headers }): Preferences {
  const prefer = header(call, 'prefer') ?? '';
  const wait = /(?:^|,)\s*wait\s*=\s*("?)(\d+)\1\s*(?:$|[,;])/i.exec(prefer)?.[2];
  const key = header(call, 'idempotency-key')?.replace(/^"(.*)"$/, '$1');
  const flags = ['Postern-Force', 'Postern-Dry-Run'].map((name) => ({
    name,
    value: header(call, name.toLowerCase()) ?? 'no',
  }));
  const [force = false, dryRun = false] = flags.map(({ value }) => /^(true|1|yes)$/i.test(value));
  const badFlag = flags.find(({ value }) => !/^(true|1|yes|false|0|no)$/i.test(value));
  const isBadKey = key !== undefined && (key === '' || key.length > 255);
  return {
    waitMs: wait === undefined ? undefined : Math.min(Number(wait), LONGEST_WAIT_SECONDS) * 1000,
    respondAsync: /(?:^|,)\s*respond-async\s*(?:$|[,;])/i.test(prefer),
    force,
    dryRun,
    idempotencyKey: key,
    fault: isBadKey
      ? badHeader('Idempotency-Key', '1 to 255 characters')
      : badFlag && badHeader(badFlag.name, 'true or false'),
  };
}

const badHeader = (name: string, takes: string) =>
  new Refusal('BAD_REQUEST', `The header ${name} takes ${takes}. Nothing was sent.`, 'Correct it, or leave it out.');
