import type { Account } from '../accounts/account.js';
import { accountStateOf } from '../accounts/status.js';
import type { Sample } from './metrics.js';

/** A platform's own word for what is wrong could be anything, so it is no label. */
export function accountSamples(accounts: Account[]): Sample[] {
  const samples = new Map<string, Sample>();
  for (const account of accounts) {
    const { platform } = account.record;
    const state = ['ready', 'connecting'].find((known) => known === accountStateOf(account)) ?? 'trouble';
    const key = `${platform} ${state}`;
    samples.set(key, { labels: { platform, state }, value: (samples.get(key)?.value ?? 0) + 1 });
  }
  return [...samples.values()];
}
