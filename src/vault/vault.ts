import { createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { SetupError, type Env } from '../lib/index.js';
import { updateOne, type Store, type Table } from '../store/store.js';
import { seal, unseal } from './cipher.js';
import { chooseDerivation, derivation, derive, findKey, type VaultKey } from './key.js';

const header = z.object({
  version: z.literal(1),
  derivation,
  /** The data keys, oldest first, sealed together. */
  dataKey: z.base64(),
  /** The name of its generated key file, if a rekey has given it one of its own. */
  keyFile: z
    .string()
    .regex(/^[\w-]+\.key$/)
    .optional(),
});
type Header = z.infer<typeof header>;
const headers: Table<Header> = { name: 'vault', schema: header };
const HEADER = 'header';
const KEY_BYTES = 32;

async function wrap(dataKeys: Buffer, key: VaultKey, keyFile?: string): Promise<Header> {
  const how = chooseDerivation(key);
  return { version: 1, derivation: how, dataKey: seal(await derive(key, how), HEADER, dataKeys), keyFile };
}

/** Seals values under a random data key, which is itself stored sealed under the operator's key. */
export class Vault {
  /** Newest first. */
  readonly #dataKeys: Buffer[];
  readonly #tagKey: Buffer;

  private constructor(
    private readonly ring: Buffer,
    readonly keyFile: string | undefined,
    /** Where its key came from: a variable's name, or a file's path. */
    readonly keySource: string,
  ) {
    const count = ring.length / KEY_BYTES;
    this.#dataKeys = Array.from({ length: count }, (_, index) =>
      ring.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES),
    ).reverse();
    this.#tagKey = Buffer.from(hkdfSync('sha256', ring.subarray(0, KEY_BYTES), '', 'postern tags', KEY_BYTES));
  }

  static async exists(store: Store): Promise<boolean> {
    return (await store.get(headers, HEADER)) !== undefined;
  }

  /** Opens the store's vault, creating it if there is none. */
  static async open(store: Store, env: Env): Promise<Vault> {
    const stored = await store.get(headers, HEADER);
    const key = findKey(env, stored);
    if (stored) {
      const ring = unseal(await derive(key, stored.derivation), HEADER, stored.dataKey);
      if (ring) return new Vault(ring, stored.keyFile, key.source);
      throw new SetupError(
        `Wrong vault key: the key from ${key.source} does not open this vault. ` +
          'Set POSTERN_KEY or POSTERN_KEY_FILE to the key it was created with. Nothing was changed.',
      );
    }

    const ring = randomBytes(KEY_BYTES);
    const fresh = await wrap(ring, key);
    // Another process may be creating the vault too, and the first to store its header wins.
    const winner = await updateOne(store, headers, HEADER, (other) => other ?? fresh);
    return winner.dataKey === fresh.dataKey ? new Vault(ring, undefined, key.source) : Vault.open(store, env);
  }

  /**
   * Puts the vault under another key, in one write. It also gets a new data key, so that the old key and an old copy
   * of the database open nothing that is sealed from now on. What was sealed before still opens.
   */
  async rekey(store: Store, key: VaultKey, keyFile: string | undefined): Promise<Vault> {
    const ring = Buffer.concat([this.ring, randomBytes(KEY_BYTES)]);
    await store.put(headers, HEADER, await wrap(ring, key, keyFile), 'power');
    return new Vault(ring, keyFile, key.source);
  }

  seal(label: string, value: unknown): string {
    return seal(this.ring.subarray(-KEY_BYTES), label, Buffer.from(JSON.stringify(value)));
  }

  unseal(label: string, box: string): unknown {
    for (const key of this.#dataKeys) {
      const plain = unseal(key, label, box);
      if (plain) return JSON.parse(plain.toString());
    }
    throw new SetupError(`The vault's record of ${label} is damaged.`);
  }

  /** A stable name for a secret that tells nothing about it. */
  tag(secret: string): string {
    return createHmac('sha256', this.#tagKey).update(secret).digest('hex').slice(0, 24);
  }
}
