import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { openSqlite } from '../../src/store/driver.js';
import { SqliteStore } from '../../src/store/sqlite.js';
import { filesUnder, scratchFolder, times } from '../support/rig.js';

function open(folder = scratchFolder()) {
  const store = new SqliteStore(join(folder, 'test.db'));
  onTestFinished(() => store.close());
  return { store, folder };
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
    const { store } = open();
    const take = ([a = 0, b = 0]) => (a < 10 ? { write: [a + 1, b + 2], result: true } : { result: false });
    const taken = await times(50, () => store.update(numbers, ['a', 'b'], take, 'crash'));
    expect([taken.filter(Boolean).length, await store.get(numbers, 'b')]).toEqual([10, 20]);
  });

  it('lists by tag and in pages, greatest key first', async () => {
    const { store } = open();
    for (const n of [1, 2, 3, 5]) await store.put(numbers, `k${n}`, n, 'lazy');
    await store.put(numbers, 'k3', 4, 'lazy');
    expect(await store.list(numbers, { tag: 'odd' })).toEqual([5, 1]);
    expect(await store.list(numbers, { before: 'k5', limit: 2 })).toEqual([4, 2]);
    await store.sweep(2);
    expect(await store.list(numbers)).toEqual([5, 4]);
  });

  it('has a durable write on disk at once, and a lazy one by the time it closes', async () => {
    const { store, folder } = open();
    await store.put(numbers, 'now', 1, 'crash');
    expect(await open(folder).store.get(numbers, 'now')).toBe(1);
    await store.put(numbers, 'later', 2, 'lazy');
    await store.close();
    expect(await open(folder).store.get(numbers, 'later')).toBe(2);
  });
});

it('a lease has one holder, and an earlier holder cannot free it', async () => {
  const { store } = open();
  const first = await store.lease('job', 0, 100);
  expect(await store.lease('job', 99, 100)).toBeUndefined();
  const second = await store.lease('job', 100, 100);
  await first.release();
  expect([second.fence > first.fence, await store.lease('job', 101, 100)]).toEqual([true, undefined]);
  await second.release();
  expect(await store.lease('job', 101, 100)).toBeDefined();
});

it('a database from a later release is refused untouched', () => {
  const folder = scratchFolder();
  const db = openSqlite(join(folder, 'test.db'), 0);
  db.exec('PRAGMA user_version = 99');
  db.close();
  const before = filesUnder(folder);
  expect(() => open(folder)).toThrow(/format 99.*Upgrade Postern/);
  expect(filesUnder(folder)).toEqual(before);
});
