import { createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { Env } from '../config/locations.js';
import { SetupError } from '../errors.js';
import type { Store, Table } from '../store/store.js';
import { seal, unseal } from './cipher.js';
import { chooseDerivation, derivation, derive, findKey } from './key.js';

const header = z.object({ version: z.literal(1), derivation, dataKey: z.base64() });
const headers: Table<z.infer<typeof header>> = { name: 'vault', schema: header };
const HEADER = 'header';

/** Seals values under a random data key, which is itself stored sealed under the operator's key. */
export class Vault {
  readonly #dataKey: Buffer;
  readonly #tagKey: Buffer;

  private constructor(dataKey: Buffer) {
    this.#dataKey = dataKey;
    this.#tagKey = Buffer.from(hkdfSync('sha256', dataKey, '', 'postern tags', 32));
  }

  static async exists(store: Store): Promise<boolean> {
    return (await store.get(headers, HEADER)) !== undefined;
  }

  /** Opens the store's vault, creating it if there is none. */
  static async open(store: Store, env: Env): Promise<Vault> {
    const stored = await store.get(headers, HEADER);
    const key = findKey(env, stored !== undefined);
    if (stored) {
      const dataKey = unseal(await derive(key, stored.derivation), HEADER, stored.dataKey);
      if (dataKey) return new Vault(dataKey);
      throw new SetupError(
        `Wrong vault key: the key from ${key.source} does not open this vault. ` +
          'Set POSTERN_KEY or POSTERN_KEY_FILE to the key it was created with. Nothing was changed.',
      );
    }

    const [how, dataKey] = [chooseDerivation(key), randomBytes(32)];
    const fresh = { version: 1 as const, derivation: how, dataKey: seal(await derive(key, how), HEADER, dataKey) };
    const first = await store.update(
      headers,
      [HEADER],
      ([other]) => (other ? { result: false } : { write: [fresh], result: true }),
      'power',
    );
    return first ? new Vault(dataKey) : Vault.open(store, env);
  }

  seal(label: string, value: unknown): string {
    return seal(this.#dataKey, label, Buffer.from(JSON.stringify(value)));
  }

  unseal(label: string, box: string): unknown {
    const plain = unseal(this.#dataKey, label, box);
    if (!plain) throw new SetupError(`The vault's record of ${label} is damaged.`);
    return JSON.parse(plain.toString());
  }

  /** A stable name for a secret that tells nothing about it. */
  tag(secret: string): string {
    return createHmac('sha256', this.#tagKey).update(secret).digest('hex').slice(0, 24);
  }
}
