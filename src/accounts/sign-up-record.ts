import { randomBytes } from 'node:crypto';
import type { CredentialFields, Platform } from '../kit/index.js';
import { Refusal, type Clock } from '../lib/index.js';
import { updateOne, type Store } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import { accountKey, accountRecords, fieldsOf, identityOf, type AccountRecord } from './records.js';

/** An account's record while its sign-up runs. It never takes the place of one that somebody else has stored. */
export class SignUpRecord {
  fields: CredentialFields;
  /** The fields that it may replace, as JSON: an earlier try's, and its own. A write that failed may have been made. */
  readonly #versions = new Set<string>();

  constructor(
    private readonly parts: { store: Store; vault: Vault; clock: Clock },
    private readonly platform: Platform,
    private name: string,
    earlier: AccountRecord | undefined,
  ) {
    this.fields = earlier ? fieldsOf(parts.vault, earlier) : {};
    if (earlier) this.#versions.add(JSON.stringify(this.fields));
  }

  get key(): string {
    return accountKey(this.platform.id, this.name);
  }

  get isWhole(): boolean {
    return this.platform.credential.schema.safeParse(this.fields).success;
  }

  /** Rejects with a `Refusal` if its name has been taken. */
  async save(isFinished: boolean): Promise<void> {
    const { store, vault, clock } = this.parts;
    const { platform, name, key, fields } = this;
    const identity = isFinished ? identityOf(vault, platform, fields) : '';
    this.#versions.add(JSON.stringify(fields));
    const box = vault.seal(key, fields);
    await updateOne(store, accountRecords, key, (stored) => {
      if (stored && !this.#versions.has(JSON.stringify(fieldsOf(vault, stored))))
        throw accountExists(platform.id, `${key} was imported meanwhile`);
      return { platform: platform.id, name, identity, box, importedAt: clock.now(), isUnfinished: !isFinished };
    });
  }

  /** For a key that must not be lost: if its name has been taken, it gets another. */
  async saveUnderAnyName(isFinished: boolean): Promise<void> {
    try {
      await this.save(isFinished);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.name = `${this.name.slice(0, 57)}-${randomBytes(3).toString('hex')}`;
      await this.save(isFinished);
    }
  }
}

export const accountExists = (id: string, why: string): Refusal =>
  new Refusal(
    'ACCOUNT_EXISTS',
    `${why}, and registering never overwrites an account.`,
    `Use that account, or register under a new name: /${id}@<name>/… or --account <name>.`,
  );
