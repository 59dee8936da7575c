// Work that one replica does on behalf of all: a login, a heartbeat, a wallet's transaction.
import { z } from 'zod';
import type { SessionContext } from '../kit/index.js';
import { awaitLease } from '../store/retry.js';
import { StoreUnavailable, type Store, type Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';

/** Longer than a login takes, unless its platform hangs. */
const LEASE_WAIT_MS = 45_000;
/** A token that is forgotten while it is still good only costs a login. */
const KEPT_MS = 7 * 86_400_000;

const record = z.object({ box: z.string(), until: z.number() });
const records: Table<z.infer<typeof record>> = { name: 'shared', schema: record, expiresAt: ({ until }) => until };

/** `origins` are in the key, so that a token never goes to another host than the one that issued it. */
export function sharing(
  store: Store,
  vault: Vault,
  identity: string,
  origins: () => string[],
): Pick<SessionContext, 'shared' | 'exclusively'> {
  const exclusively: SessionContext['exclusively'] = async (name, work) => {
    const lease = await awaitLease(store.peers, `${identity}/${name}`, LEASE_WAIT_MS);
    return work(lease).finally(() => lease.release());
  };

  const shared: SessionContext['shared'] = async (name, schema, isGood, make) => {
    if (!store.peers.isShared) return make();
    const key = `${identity}/${name}/${vault.tag(origins().join(' '))}`;
    async function good() {
      const stored = await store.get(records, key);
      const value = stored && schema.parse(vault.unseal(key, stored.box));
      return value !== undefined && isGood(value) ? value : undefined;
    }
    return (
      (await good()) ??
      exclusively(name, async (lease) => {
        const theirs = await good();
        if (theirs !== undefined) return theirs;
        const made = await make();
        const write = [{ box: vault.seal(key, made), until: store.clock.now() + KEPT_MS }];
        // This replica can use the value even if it cannot be stored for the others.
        await store
          .update(records, [key], () => ({ write, result: undefined }), 'crash', [lease])
          .catch((error: unknown) => {
            if (!(error instanceof StoreUnavailable)) throw error;
          });
        return made;
      })
    );
  };
  return { shared, exclusively };
}
