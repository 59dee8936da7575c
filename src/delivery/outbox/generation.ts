import { randomUUID } from 'node:crypto';
import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { parseJson } from '../../lib/index.js';
import { updateOne, type Store, type Table } from '../../store/store.js';

const count = z.object({ store: z.string(), count: z.number() });
type Count = z.infer<typeof count>;

/** `files` are the identities that the file may have: before and after it is replaced. */
const record = count.extend({ files: z.array(z.string()) });
const generations: Table<z.infer<typeof record>> = {
  name: 'generations',
  schema: record,
  notification: (value) => JSON.stringify(value),
};
const KEY = 'outbox';

/**
 * Counts the times that a write has left the outbox, both in the store and in a file of the data folder. A store that
 * has been rolled back has a lower count than the file. A copy of the whole folder has a file with another identity.
 */
export class Generation {
  readonly #path: string;
  #latest: Count | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    folder: string,
  ) {
    this.#path = join(folder, 'generation');
    this.#latest = this.#read();
    store.peers.onChange(generations.name, (message) => {
      const theirs = count.safeParse(parseJson(message)).data;
      if (theirs && theirs.count > (this.#latest?.count ?? 0)) this.#keep(theirs);
    });
  }

  /** `new`: the store has no count yet. */
  check(): Promise<'current' | 'restored' | 'new'> {
    return this.#inTurn(async () => {
      const latest = this.#latest;
      const stored = await this.store.get(generations, KEY);
      if (!stored) return latest ? 'restored' : 'new';
      const isRolledBack = latest?.store === stored.store && latest.count > stored.count;
      const isCopy = !this.store.peers.isShared && !stored.files.includes(identityOf(this.#path));
      return isRolledBack || isCopy ? 'restored' : 'current';
    });
  }

  /** From now on, any earlier copy of the store is out of date. */
  advance(): Promise<void> {
    return this.#inTurn(() => (this.store.peers.isShared ? this.#advanceShared() : this.#advanceLocal()));
  }

  async #advanceLocal(): Promise<void> {
    const next = `${this.#path}.new`;
    rmSync(next, { force: true });
    writeFileSync(next, '', { mode: 0o600 });
    const files = [identityOf(this.#path), identityOf(next)];
    writeFileSync(next, JSON.stringify(await this.#countUp(files)));
    renameSync(next, this.#path);
    // Where a file has no time of birth, renaming it changes its identity.
    if (!files.includes(identityOf(this.#path))) await this.#countUp([identityOf(this.#path)]);
  }

  async #advanceShared(): Promise<void> {
    this.#keep(await this.#countUp([]));
  }

  /** Every replica follows the count, whichever of them has sent the write. */
  #keep(latest: Count): void {
    this.#latest = latest;
    try {
      writeFileSync(this.#path, JSON.stringify(latest), { mode: 0o600 });
    } catch {
      // A replica needs no folder. It then notices only a rollback that happens while it runs.
    }
  }

  async #countUp(files: string[]): Promise<Count> {
    const stored = await updateOne(this.store, generations, KEY, (known) => ({
      store: known?.store ?? randomUUID(),
      count: Math.max(known?.count ?? 0, this.#latest?.count ?? 0) + 1,
      files,
    }));
    return (this.#latest = count.parse(stored));
  }

  #read(): Count | undefined {
    try {
      return count.parse(parseJson(readFileSync(this.#path)));
    } catch {
      return undefined;
    }
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }
}

/** What no copy of a file has, and what a change of its owner or mode leaves as it is. */
function identityOf(path: string): string {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.birthtimeNs || stats.ctimeNs}` : 'none';
}
