import { rekey as change } from '../src/accounts/rekey.js';
import { printOutcome } from './support/print.js';

export async function rekey({ json }: { json?: boolean }): Promise<void> {
  const source = await change(process.env);
  const isGiven = source === 'POSTERN_NEW_KEY' || source === process.env.POSTERN_NEW_KEY_FILE;
  const next = isGiven ? 'Give it as POSTERN_KEY or POSTERN_KEY_FILE from now on.' : 'Back that file up.';
  printOutcome(json, { key_source: source }, `The vault now opens only with the key from ${source}. ${next}`);
}
