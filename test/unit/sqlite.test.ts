import { existsSync, readdirSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { openSqlite } from '../../src/store/driver.js';
import { lockFolder } from '../../src/store/lock.js';
import { SqliteStore } from '../../src/store/sqlite.js';
import { StoreUnavailable } from '../../src/store/store.js';
import { limitFileSize } from '../support/full-store.js';
import { programPath } from '../support/programs.js';
import { THREADS } from '../support/publishes.js';
import { scratchFolder, startRig } from '../support/rig.js';

const notes = { name: 'notes', schema: z.string() };

function open(path = join(scratchFolder(), 'test.db')) {
  const db = openSqlite(path, 0);
  onTestFinished(() => db.close());
  return db;
}

describe.skipIf(!existsSync('/proc/self/fd'))('no descriptor stays open', () => {
  const openIn = (folder) =>
    readdirSync('/proc/self/fd')
      .flatMap((fd) => (existsSync(`/proc/self/fd/${fd}`) ? readlinkSync(`/proc/self/fd/${fd}`) : []))
      .filter((path) => path.startsWith(folder));

  it('once a gateway has closed', async () => {
    const rig = await startRig({ env: { POSTERN_STORE: '' } });
    await rig.account('moltchan');
    for (const content of ['a', 'b', 'c']) {
      await rig.restart();
      await rig.call(THREADS, { content });
    }
    expect(openIn(rig.env.POSTERN_HOME).length).toBeGreaterThan(0);
    await rig.app.close();
    expect(openIn(rig.env.POSTERN_HOME)).toEqual([]);
    expect(readdirSync(rig.env.POSTERN_HOME).sort()).toEqual(['audit', 'generation', 'postern.db', 'postern.lock']);
  });

  it('after a database or a lock was refused', () => {
    const folder = scratchFolder();
    const db = openSqlite(join(folder, 'test.db'), 0);
    db.pragma('user_version = 99');
    db.close();
    expect(() => new SqliteStore(join(folder, 'test.db'))).toThrow(/format 99/);
    const unlock = lockFolder(folder);
    expect(() => lockFolder(folder)).toThrow(/already running/);
    unlock();
    expect(openIn(folder)).toEqual([]);
  });
});

it('a sync reaches the drive itself, on a system where that takes F_FULLFSYNC', () => {
  const db = open();
  expect([db.pragma('fullfsync'), db.pragma('checkpoint_fullfsync')]).toEqual([1, 1]);
});

it('a table cannot be made anywhere but in the file', () => {
  expect(() => open().exec('CREATE TABLE lost (value)')).toThrow();
});

it('a full or a locked database is unavailable, and a faulty statement is not', () => {
  const path = join(scratchFolder(), 'test.db');
  const [db, other] = [open(path), open(path)];
  db.exec('CREATE TABLE file.blobs (value)');
  db.pragma('max_page_count = 3');
  const insert = (into, bytes) => () =>
    into.transaction(() => into.run('INSERT INTO blobs VALUES (zeroblob(?))', bytes));
  expect(insert(db, 100_000)).toThrow(new StoreUnavailable('test.db takes no writes, since the disk is full.'));
  expect(insert(db, 100_000)).toThrow(StoreUnavailable);
  db.transaction(() => expect(insert(other, 1)).toThrow(StoreUnavailable));
  insert(db, 1)();
  expect(db.value('SELECT count(*) FROM blobs')).toBe(1);
  expect(() => db.run('INSERT INTO nothing VALUES (1)')).toThrow(
    expect.not.objectContaining({ cause: expect.anything() }),
  );
});

it.skipIf(!programPath('prlimit'))('a store with less room than a key needs does not count as writable', async () => {
  const path = join(scratchFolder(), 'test.db');
  const store = new SqliteStore(path);
  onTestFinished(() => store.close());
  onTestFinished(() => limitFileSize('unlimited'));
  await store.put(notes, 'a', 'one', 'power');
  await store.confirmWritable();
  limitFileSize(statSync(`${path}-wal`).size + 13_000);
  await expect(store.confirmWritable()).rejects.toThrow(StoreUnavailable);
  expect(await store.check()).toMatchObject([{ status: 'fail', detail: expect.stringContaining('full') }]);
  await store.put(notes, 'a', 'two', 'power');
  limitFileSize('unlimited');
  expect(await store.check()).toMatchObject([{ status: 'ok' }]);
  expect(open(path).column('SELECT kind FROM records')).toEqual(['notes']);
});
