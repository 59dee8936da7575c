import { existsSync } from 'node:fs';
import { z } from 'zod';
import { createPrivateFile, dataFolder, reason, setting, SetupError, type Env } from '../../lib/index.js';
import { openSqlite, type Sqlite } from '../driver.js';
import { retire } from '../format.js';
import { lockFolder } from '../lock.js';
import { databaseIn, movedMarkIn } from '../open.js';
import { SqliteStore } from '../sqlite.js';
import type { Store } from '../store.js';
import { parseAddress } from './client.js';
import { Connection, META } from './connection.js';
import { PREFIX } from './scripts.js';
import { writeRows, type RawRow } from './updates.js';

const BATCH = { rows: 200, characters: 2 ** 20 };
const NEXT_KEY = 'SELECT key FROM records WHERE kind = ? AND key > ? ORDER BY key LIMIT 1';
const INDEXED = `
  SELECT json_array(expires_at, json((SELECT json_group_array(tag) FROM tags WHERE kind = r.kind AND key = r.key)))
  FROM records AS r WHERE kind = ? AND key = ?`;
const indexed = z.tuple([z.number().nullable(), z.array(z.string())]);

/**
 * Copies every record, still sealed, from the data folder to Redis, and gives the count of each kind. Redis is of no use
 * until all are there, and the database of none from then on, so after a crash at any point only one of them serves.
 * `checkSource` throws if the database must not be moved.
 */
export async function migrateToRedis(
  env: Env,
  checkSource: (source: Store) => Promise<void>,
): Promise<{ to: string; records: Record<string, number> }> {
  const url = setting(env, 'POSTERN_STORE');
  if (url === undefined)
    throw new SetupError('Set POSTERN_STORE to the Redis to move to, such as redis://127.0.0.1:6379.');
  const [address, home] = [parseAddress(url), dataFolder(env)];
  if (!existsSync(databaseIn(home))) throw new SetupError(`There is no database in ${home}, so nothing to move.`);
  const undo: (() => unknown)[] = [lockFolder(home)];
  try {
    const target = await Connection.open(address);
    undo.push(() => target.close());
    await refuseIfInUse(target, movedMarkIn(home));
    const source = new SqliteStore(databaseIn(home));
    undo.push(() => source.close());
    await checkSource(source);

    await empty(target);
    const db = openSqlite(databaseIn(home), 5000);
    undo.push(() => db.close());
    const records: Record<string, number> = {};
    for (const kind of db.column('SELECT DISTINCT kind FROM records').map(String))
      records[kind] = await copy(db, kind, target);
    createPrivateFile(movedMarkIn(home), `${address.label}\n`);
    retire(db);
    await target.redis.hdel(META, 'state');
    return { to: address.label, records };
  } catch (error) {
    throw error instanceof SetupError
      ? error
      : new SetupError(`The move has failed: ${reason(error)}. Nothing is lost; run it again.`);
  } finally {
    for (const step of undo.reverse()) await step();
  }
}

/** It may hold an unfinished move, or the empty vault of a gateway that was started too early. */
async function refuseIfInUse(target: Connection, movedMark: string): Promise<void> {
  const { redis, isMigrating, address } = target;
  if (!isMigrating && existsSync(movedMark))
    throw new SetupError(
      `This database has been moved already. Moving it again would send its outbox again. If you mean to, delete ${movedMark}.`,
    );
  if (
    !isMigrating &&
    (await redis.exists(['accounts', 'callers', 'receipts'].map((kind) => `${PREFIX}rows:${kind}`))) > 0
  )
    throw new SetupError(
      `${address.label} holds another installation. Nothing was changed. Use an empty database, such as /1.`,
    );
  if ((await target.listeners()) > 0) throw new SetupError(`A gateway is running on ${address.label}. Stop it first.`);
}

async function empty({ redis }: Connection): Promise<void> {
  await redis.hset(META, 'state', 'migrating');
  for await (const keys of redis.scanStream({ match: `${PREFIX}*`, count: 1000 }) as AsyncIterable<string[]>) {
    for (const key of keys) if (key !== META) await redis.unlink(key);
  }
}

async function copy(db: Sqlite, kind: string, target: Connection): Promise<number> {
  for (const rows of batches(db, kind)) {
    const { verdict } = await writeRows(target, kind, rows, target.clock.now());
    if (verdict !== 'ok') throw new Error(`Redis refused a write as ${verdict}`);
  }
  const [own, copied] = [
    Number(db.value('SELECT count(*) FROM records WHERE kind = ?', kind)),
    await target.redis.hlen(`${PREFIX}rows:${kind}`),
  ];
  if (own !== copied) throw new Error(`Redis holds ${copied} of the ${own} ${kind}`);
  return copied;
}

/** A row can hold a large queued body, so rows are read one at a time, and only small ones share a batch. */
function* batches(db: Sqlite, kind: string): Generator<RawRow[]> {
  let [rows, size]: [RawRow[], number] = [[], 0];
  for (let key = db.value(NEXT_KEY, kind, ''); typeof key === 'string'; key = db.value(NEXT_KEY, kind, key)) {
    const text = String(db.value('SELECT value FROM records WHERE kind = ? AND key = ?', kind, key));
    const [expiresAt, tags] = indexed.parse(JSON.parse(String(db.value(INDEXED, kind, key))));
    rows.push({ key, old: null, text, tags, expiresAt: expiresAt ?? undefined });
    size += text.length;
    if (size < BATCH.characters && rows.length < BATCH.rows) continue;
    yield rows;
    [rows, size] = [[], 0];
  }
  if (rows.length > 0) yield rows;
}
