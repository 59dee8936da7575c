import type { Config } from '../config/schema.js';
import { header, type Headers } from '../kit/index.js';
import { Refusal } from '../lib/index.js';
import { LONGEST_WAIT_SECONDS } from '../limits/refusal.js';

export interface Preferences {
  /** From `Prefer: wait=N` (RFC 7240, section 4.3). */
  waitMs: number | undefined;
  /** From `Prefer: respond-async` (section 4.1), or the config. */
  mayQueue: boolean;
  force: boolean;
  dryRun: boolean;
  idempotencyKey: string | undefined;
  /** Set when a header cannot be read, and the request must be refused. */
  fault: Refusal | undefined;
}

/** A `Prefer` that cannot be read is ignored, as the RFC asks. A dry run that cannot be read must not be sent. */
export function readPreferences(request: { headers: Headers }, whenBlocked?: Config['whenBlocked']): Preferences {
  const prefer = header(request, 'prefer');
  const wait = prefer && /(?:^|,)\s*wait\s*=\s*("?)(\d+)\1\s*(?:$|[,;])/i.exec(prefer)?.[2];
  const key = header(request, 'idempotency-key')?.replace(/^"(.*)"$/, '$1');
  const force = readFlag(header(request, 'postern-force'));
  const dryRun = readFlag(header(request, 'postern-dry-run'));
  let fault: Refusal | undefined;
  if (key !== undefined && (key === '' || key.length > 255))
    fault = badHeader('Idempotency-Key', '1 to 255 characters');
  else if (force === undefined) fault = badHeader('Postern-Force', 'true or false');
  else if (dryRun === undefined) fault = badHeader('Postern-Dry-Run', 'true or false');
  return {
    waitMs: wait ? Math.min(Number(wait), LONGEST_WAIT_SECONDS) * 1000 : undefined,
    mayQueue: whenBlocked === 'queue' || (!!prefer && /(?:^|,)\s*respond-async\s*(?:$|[,;])/i.test(prefer)),
    force: force ?? false,
    dryRun: dryRun ?? false,
    idempotencyKey: key,
    fault,
  };
}

function readFlag(value: string | undefined): boolean | undefined {
  if (value === undefined || /^(false|0|no)$/i.test(value)) return false;
  return /^(true|1|yes)$/i.test(value) || undefined;
}

const badHeader = (name: string, takes: string) =>
  new Refusal('BAD_REQUEST', `The header ${name} takes ${takes}. Nothing was sent.`, 'Correct it, or leave it out.');
