import { updateOne, type Store } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import { accountRecords, fieldsOf } from './records.js';

/**
 * Has every gateway forget what an account's platform has told it: pauses, used-up quotas, a refused key or login. A
 * gateway opens an account anew when its credential has been sealed anew, and its gate then goes by `resumedAt`.
 */
export async function resumeAccount(store: Store, vault: Vault, key: string): Promise<void> {
  await updateOne(store, accountRecords, key, (stored) => {
    if (!stored) throw new Error(`${key} has just been removed`);
    const resumedAt = Math.max(store.clock.now(), (stored.resumedAt ?? 0) + 1);
    return { ...stored, box: vault.seal(key, fieldsOf(vault, stored)), resumedAt };
  });
}
