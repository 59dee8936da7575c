import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { openSqlite } from '../../src/store/driver.js';
import { RedisStore } from '../../src/store/redis/store.js';
import { SqliteStore } from '../../src/store/sqlite.js';
import { timedLease } from '../../src/store/timed-lease.js';
import { OPTIONAL } from '../support/programs.js';
import { filesUnder, scratchFolder, scratchRedis, times } from '../support/rig.js';

/** Each gives the function that opens another connection to one new store. */
const KINDS = {
  SQLite() {
    const path = join(scratchFolder(), 'test.db');
    return async () => new SqliteStore(path);
  },
  async Redis() {
    const { url } = await scratchRedis();
    return () => RedisStore.open(url);
  },
};

for (const kind of Object.keys(KINDS)) {
  describe.skipIf(kind === 'Redis' && !OPTIONAL['redis-server'])(kind, () => {
    async function open() {
      const connect = await KINDS[kind]();
      async function another() {
        const store = await connect();
        onTestFinished(() => store.close());
        return store;
      }
      return { store: await another(), another };
    }

    describe.each([false, true])('a table that is hot: %s', (hot) => {
      const numbers = {
        name: 'numbers',
        schema: z.number(),
        hot,
        tags: (n) => [n % 2 ? 'odd' : 'even'],
        expiresAt: (n) => n,
      };

      it('updates several records as one step', async () => {
        const { store } = await open();
        const take = ([a = 0, b = 0]) => (a < 10 ? { write: [a + 1, b + 2], result: true } : { result: false });
        const taken = await times(50, () => store.update(numbers, ['a', 'b'], take, 'crash'));
        expect([taken.filter(Boolean).length, await store.get(numbers, 'b')]).toEqual([10, 20]);
      });

      it('fails only the update that throws, and judges it by the stored value', async () => {
        const { store } = await open();
        await store.put(numbers, 'a', 1, 'crash');
        const add =
          (index) =>
          ([a]) => {
            if (a === undefined || index === 1) throw new Error('no');
            return { write: [a + 1], result: a };
          };
        const results = await times(3, (index) =>
          store.update(numbers, ['a'], add(index), 'crash').catch(({ message }) => message),
        );
        expect([results, await store.get(numbers, 'a')]).toEqual([[1, 'no', 2], 3]);
      });

      it('lists by tag and in pages, greatest key first', async () => {
        const { store } = await open();
        for (const n of [1, 2, 3, 5]) await store.put(numbers, `k${n}`, n, 'lazy');
        await store.put(numbers, 'k3', 4, 'lazy');
        expect(await store.list(numbers, { tag: 'odd' })).toEqual([5, 1]);
        expect(await store.list(numbers, { before: 'k5', limit: 2 })).toEqual([4, 2]);
        expect(await store.list(numbers, { after: 'k1', limit: 2 })).toEqual([2, 4]);
        await store.sweep(2);
        expect([await store.list(numbers), await store.list(numbers, { tag: 'odd' })]).toEqual([[5, 4], [5]]);
      });

      it('has a durable write stored at once, and a lazy one by the time it closes', async () => {
        const { store, another } = await open();
        await store.put(numbers, 'now', 1, 'crash');
        expect(await (await another()).get(numbers, 'now')).toBe(1);
        void store.put(numbers, 'later', 2, 'lazy');
        await store.close();
        expect(await (await another()).get(numbers, 'later')).toBe(2);
      });
    });

    const notes = { name: 'notes', schema: z.object({ tag: z.string(), n: z.number() }), tags: ({ tag }) => [tag] };

    it('loses no update among several connections, and shows each that the table has changed', async () => {
      const { store, another } = await open();
      const stores = [store, await another(), await another()];
      const before = await store.version(notes);
      const add = ([note = { tag: 't', n: 0 }]) => ({ write: [{ ...note, n: note.n + 1 }], result: note.n });
      const seen = await times(450, (index) => stores[index % 3].update(notes, ['a'], add, 'crash'));
      expect([new Set(seen).size, (await store.version(notes)) === before]).toEqual([450, false]);
      await stores[1].delete(notes, 'a');
      expect([await store.get(notes, 'a'), await store.list(notes, { tag: 't' })]).toEqual([undefined, []]);
    });

    it('lists more than it reads at once', async () => {
      const { store } = await open();
      await times(450, (n) => store.put(notes, String(1000 + n), { tag: 't', n }, 'crash'));
      const ns = async (query) => (await store.list(notes, query)).map(({ n }) => n);
      const all = Array.from({ length: 450 }, (_, n) => n);
      expect([await ns({ after: '' }), await ns({ tag: 't', limit: 401 })]).toEqual([
        all,
        all.toReversed().slice(0, 401),
      ]);
    });

    it('keeps any tags and keys apart', async () => {
      const { store } = await open();
      const word = fc
        .array(fc.constantFrom('a', '"', '\n', '\\', ':', '봇'), { minLength: 1, maxLength: 3 })
        .map((parts) => parts.join(''));
      const model = new Map();
      const property = fc.asyncProperty(word, word, fc.nat(), async (key, tag, n) => {
        model.set(key, { tag, n });
        await store.put(notes, key, { tag, n }, 'crash');
        const expected = [...model].filter(([, note]) => note.tag === tag).sort(([a], [b]) => (a < b ? 1 : -1));
        expect(await store.list(notes, { tag })).toEqual(expected.map(([, note]) => note));
      });
      await fc.assert(property, { seed: 8, numRuns: 200 });
    });

    it('gives a timed lease one holder, and an earlier holder cannot free it', async () => {
      const { store } = await open();
      const take = (now) => timedLease(store, 'job', now, 100);
      const releaseFirst = await take(0);
      expect(await take(99)).toBeUndefined();
      const releaseSecond = await take(100);
      await releaseFirst();
      expect(await take(101)).toBeUndefined();
      await releaseSecond();
      expect(await take(101)).toBeDefined();
    });
  });
}

it('a database from a later release is refused untouched', () => {
  const folder = scratchFolder();
  const db = openSqlite(join(folder, 'test.db'), 0);
  db.pragma('user_version = 99');
  db.close();
  const before = filesUnder(folder);
  expect(() => new SqliteStore(join(folder, 'test.db'))).toThrow(/format 99.*Upgrade Postern/);
  expect(filesUnder(folder)).toEqual(before);
});
