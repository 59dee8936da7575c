import type { ConfigStatus } from '../../src/config/status.js';
import { sanitizeLines } from './print.js';

/** What `postern status` says about the config, a paragraph each. */
export function configNotes({ error, restart_needed: keys, warnings = [] }: ConfigStatus = {}): string[] {
  return [
    ...(error === undefined ? [] : [`The gateway keeps its old policy. ${error}`]),
    ...(keys ? [`Restart the gateway to apply the config's new ${keys.join(', ')}.`] : []),
    ...warnings,
  ].map(sanitizeLines);
}
