import { z } from 'zod';
import { SetupError } from '../lib/index.js';
import type { Store, Table } from '../store/store.js';

const DIGEST = /^[\da-f]{24}$/;
const LONGEST_NOTE = 200;

const record = z.object({ digest: z.string(), note: z.string().optional(), allowedAt: z.number() });
type Allowance = z.infer<typeof record>;
const records: Table<Allowance> = { name: 'allowances', schema: record };

/**
 * The matches that the operator lets through the secret screen, by their digests. Nothing is cached, since only a
 * request that has a match asks. So a change holds at once, on every replica.
 */
export class Allowances {
  constructor(private readonly store: Store) {}

  async has(digest: string): Promise<boolean> {
    return (await this.store.get(records, digest)) !== undefined;
  }

  /** Oldest first. */
  async list(): Promise<Allowance[]> {
    return (await this.store.list(records)).sort((a, b) => a.allowedAt - b.allowedAt);
  }

  async add(digests: string[], note: string | undefined): Promise<void> {
    checkDigests(digests);
    if (note !== undefined && note.length > LONGEST_NOTE)
      throw new SetupError(`A note may have ${LONGEST_NOTE} characters. Nothing was changed.`);
    const allowedAt = this.store.clock.now();
    const change = (stored: (Allowance | undefined)[]) => ({
      write: digests.map((digest, at) => ({ digest, allowedAt, ...stored[at], note: note ?? stored[at]?.note })),
      result: undefined,
    });
    await this.store.update(records, digests, change, 'power');
  }

  async withdraw(digests: string[]): Promise<void> {
    checkDigests(digests);
    for (const digest of digests) {
      if (await this.has(digest)) continue;
      throw new SetupError(`${digest} is not allowed. "postern screen list" shows what is. Nothing was changed.`);
    }
    for (const digest of digests) await this.store.delete(records, digest);
  }
}

/** The message quotes no argument, which may be the secret itself. */
function checkDigests(digests: string[]): void {
  if (digests.every((digest) => DIGEST.test(digest))) return;
  throw new SetupError('Give the digest from the refusal, which is 24 hex digits. Nothing was changed.');
}
