import { z } from 'zod';
import type { StoredValue } from '../kit/index.js';
import { updateOne, type Store, type Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';

const memories: Table<string> = { name: 'memories', schema: z.string() };

export function openStoredValue<T>(
  store: Store,
  vault: Vault,
  key: string,
  schema: z.ZodType<T>,
  initial: T,
): StoredValue<T> {
  const open = (box: string | undefined) => (box === undefined ? initial : schema.parse(vault.unseal(key, box)));
  return {
    get: async () => open(await store.get(memories, key)),
    update: async (change, lease) =>
      open(await updateOne(store, memories, key, (box) => vault.seal(key, change(open(box))), lease)),
  };
}
