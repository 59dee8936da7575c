import { hkdfSync, randomBytes, scrypt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { z } from 'zod';
import { createPrivateFile, defaultKeyFile, readText, setting, SetupError, type Env } from '../lib/index.js';

export interface VaultKey {
  secret: string;
  /** Where it came from, for messages. */
  source: string;
}

const GENERATED = /^postern-key-[\w-]{43}$/;

export const derivation = z.discriminatedUnion('name', [
  z.object({ name: z.literal('hkdf-sha256'), salt: z.base64() }),
  z.object({
    name: z.literal('scrypt'),
    salt: z.base64(),
    N: z.int().max(2 ** 20),
    r: z.int().max(16),
    p: z.int().max(16),
  }),
]);
type Derivation = z.infer<typeof derivation>;

/** Finds the vault key. The default key file is generated only for a vault that does not exist yet. */
export function findKey(env: Env, vault: { keyFile?: string | undefined } | undefined): VaultKey {
  if (env.POSTERN_KEY === '' && !setting(env, 'POSTERN_KEY_FILE')) {
    throw new SetupError('POSTERN_KEY is set but empty. Give it the passphrase, or unset it to use a key file.');
  }
  const [passphrase, chosenFile] = [setting(env, 'POSTERN_KEY'), setting(env, 'POSTERN_KEY_FILE')];
  if (passphrase && chosenFile) throw new SetupError('Both POSTERN_KEY and POSTERN_KEY_FILE are set. Unset one.');
  if (passphrase) return { secret: passphrase, source: 'POSTERN_KEY' };

  const file = chosenFile ?? defaultKeyFile(env, vault?.keyFile);
  if (!chosenFile && !existsSync(file)) {
    if (vault) {
      throw new SetupError(
        `The vault is locked, and there is no key at ${file}. ` +
          'Set POSTERN_KEY or POSTERN_KEY_FILE to the key it was created with. Nothing was changed.',
      );
    }
    createPrivateFile(file, `${generateKey()}\n`);
  }
  return readKeyFile(file);
}

export const generateKey = (): string => `postern-key-${randomBytes(32).toString('base64url')}`;

export function readKeyFile(file: string): VaultKey {
  const secret = readText(file).trim();
  if (!secret) throw new SetupError(`The key file ${file} is empty.`);
  // Bytes that cannot be decoded would all count as one character, which weakens the key.
  if (secret.includes('\ufffd')) throw new SetupError(`The key file ${file} is not text in UTF-8 or UTF-16.`);
  return { secret, source: file };
}

/** A generated key holds 256 random bits and needs no stretching. Anything else gets 64 MiB of scrypt. */
export function chooseDerivation({ secret }: VaultKey): Derivation {
  const salt = randomBytes(16).toString('base64');
  return GENERATED.test(secret) ? { name: 'hkdf-sha256', salt } : { name: 'scrypt', salt, N: 2 ** 16, r: 8, p: 2 };
}

export async function derive(key: VaultKey, how: Derivation): Promise<Buffer> {
  // Keyboards and systems differ in how they compose accents and Hangul.
  const secret = key.secret.normalize('NFC');
  const salt = Buffer.from(how.salt, 'base64');
  if (how.name === 'hkdf-sha256') return Buffer.from(hkdfSync('sha256', secret, salt, 'postern vault', 32));
  return new Promise((resolve, reject) => {
    const options = { N: how.N, r: how.r, p: how.p, maxmem: 256 * how.N * how.r };
    scrypt(secret, salt, 32, options, (error, derived) => (error ? reject(error) : resolve(derived)));
  });
}
