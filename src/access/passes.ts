import { z } from 'zod';
import { Refusal, type Clock } from '../lib/index.js';
import type { Store, Table } from '../store/store.js';
import type { Vault } from '../vault/vault.js';
import { newToken } from './callers.js';

/**
 * How long each kind lasts.
 * - `link` is traded, once, for a `decide`.
 * - `decide` is the dashboard's. It sees everything, and may approve, deny and cancel.
 * - `look` is a command's. It sees everything.
 */
const LIFE_MS = { link: 120_000, decide: 12 * 3_600_000, look: 600_000 };
export type PassKind = keyof typeof LIFE_MS;

const record = z.object({ kind: z.enum(['link', 'decide', 'look']), until: z.number() });
const records: Table<z.infer<typeof record>> = { name: 'passes', schema: record, expiresAt: ({ until }) => until };

/** Proof, over HTTP, of holding the vault key. Only a keyed digest is stored, and none opens a platform's routes. */
export class Passes {
  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly clock: Clock,
  ) {}

  /** It has the form of a caller token, so it is kept out of posts and logs as those are. */
  async issue(kind: PassKind): Promise<{ pass: string; until: number }> {
    const [pass, until] = [newToken(), this.clock.now() + LIFE_MS[kind]];
    await this.store.put(records, this.vault.tag(pass), { kind, until }, 'crash');
    return { pass, until };
  }

  async kindOf(pass: string): Promise<PassKind | undefined> {
    const stored = await this.store.get(records, this.vault.tag(pass));
    return stored && this.#isValid(stored) ? stored.kind : undefined;
  }

  /** Throws `CALLER_UNKNOWN`. */
  async redeem(link: string): Promise<{ pass: string; until: number }> {
    if (await this.end(link, 'link')) return this.issue('decide');
    throw notSignedIn('This link has been used, or has expired');
  }

  /** Ends a pass, and says whether it was still valid. */
  end(pass: string, kind: PassKind): Promise<boolean> {
    return this.store.update(
      records,
      [this.vault.tag(pass)],
      ([stored]) =>
        stored?.kind === kind && this.#isValid(stored)
          ? { write: [{ kind, until: 0 }], result: true }
          : { result: false },
      'power',
    );
  }

  /** One that has more than its life left was issued before the clock was set back. */
  #isValid({ kind, until }: z.infer<typeof record>): boolean {
    const leftMs = until - this.clock.now();
    return leftMs > 0 && leftMs <= LIFE_MS[kind] + 60_000;
  }
}

export const notSignedIn = (why: string): Refusal =>
  new Refusal('CALLER_UNKNOWN', `${why}.`, 'The operator signs in by running "postern open".');
