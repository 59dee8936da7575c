import { LONGEST_WAIT_SECONDS } from '../limits/refusal.js';
import { header, type Headers } from '../upstream/types.js';

export interface Preferences {
  /** From `Prefer: wait=N` (RFC 7240, section 4.3). */
  waitMs: number | undefined;
  force: boolean;
}

/** A preference that cannot be read is ignored, as the RFC asks. */
export function readPreferences(call: { headers: Headers }): Preferences {
  const wait = /(?:^|,)\s*wait\s*=\s*("?)(\d+)\1\s*(?:$|[,;])/i.exec(header(call, 'prefer') ?? '')?.[2];
  return {
    waitMs: wait === undefined ? undefined : Math.min(Number(wait), LONGEST_WAIT_SECONDS) * 1000,
    force: /^(true|1|yes)$/i.test(header(call, 'postern-force') ?? ''),
  };
}
