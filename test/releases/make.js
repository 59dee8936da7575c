// node test/releases/make.js <a built checkout of a release>
// Has that release write a data folder, a backup and a Redis data set, and saves them here under its commit.
import '../support/loopback-only.js';
import { strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { openSqlite } from '../../dist/src/store/driver.js';
import { startRedis } from '../support/redis.js';
import { BACKUP_KEY, configFor, CREDENTIALS, startNotes, VAULT_KEY } from './scene.js';

const checkout = resolve(process.argv[2]);
const commit = execFileSync('git', ['-C', checkout, 'rev-parse', '--short=7', 'HEAD'], { encoding: 'utf8' }).trim();
const { buildApp } = await import(pathToFileURL(join(checkout, 'dist/app.js')));
const out = join(import.meta.dirname, commit);
const scratch = mkdtempSync(join(tmpdir(), 'postern-release-'));
const save = (name, json) => writeFileSync(join(out, name), `${JSON.stringify(json, undefined, 2)}\n`);

/** Runs the release through its commands and routes alone. Gives what a test must know to carry on. */
async function play(name, store) {
  const env = { POSTERN_HOME: join(scratch, name), POSTERN_KEY: VAULT_KEY, POSTERN_BACKUP_KEY: BACKUP_KEY, ...store };
  // It stands still, but for a request's waits, and runs nothing in the background.
  let now = Date.now() + 60_000;
  const clock = { now: () => now, sleep: async (ms) => void (now += ms), after: () => () => undefined };
  const notes = await startNotes(clock.now);
  const config = join(scratch, 'config.json');
  writeFileSync(config, JSON.stringify(configFor(notes.origin)));
  const run = (args, input) =>
    execFileSync(process.execPath, [join(checkout, 'dist/cli/main.js'), ...args], { env, input, encoding: 'utf8' });

  for (const [id, fields] of Object.entries(CREDENTIALS))
    run(['import', id, '-', '--config', config], JSON.stringify(fields));
  const token = run(['caller', 'add', 'agent']).trim();
  const backup = run(['accounts', 'export', '-']);

  const app = await buildApp({ env, clock, configFile: config });
  const receipts = {};
  async function write(state, path, body, headers) {
    const request = { method: 'POST', url: `/notes${path}`, body, headers: { 'postern-token': token, ...headers } };
    receipts[state] = (await app.inject(request)).json().postern;
    strictEqual(receipts[state].state, state);
  }
  await write('verified', '/posts', { text: 'verified' }, { 'idempotency-key': 'first' });
  notes.cannotRead = true;
  await write('pending', '/posts', { text: 'pending' });
  notes.dropsReply = true;
  await write('unknown', '/posts', { text: 'unknown' });
  await write('queued', '/posts', { text: 'queued' }, { prefer: 'respond-async' });
  await write('held', '/payments', { amount: 5 });
  await app.close();
  notes.close();
  return { home: env.POSTERN_HOME, backup, facts: { now, token, receipts, posts: notes.posts } };
}

/** The commands that make every key again, which any version of Redis takes. */
async function dump(redis) {
  const commands = [];
  for (const key of (await redis.command('KEYS', '*')).sort()) {
    const type = await redis.command('TYPE', key);
    if (type === 'hash') commands.push(['HSET', key, ...(await redis.command('HGETALL', key))]);
    else if (type === 'zset')
      commands.push(['ZADD', key, ...(await redis.command('ZRANGE', key, 0, -1, 'WITHSCORES')).reverse()]);
    else throw new Error(`${key} is a ${type}`);
  }
  return commands;
}

rmSync(out, { recursive: true, force: true });
mkdirSync(join(out, 'folder'), { recursive: true });

const sqlite = await play('sqlite', {});
// The write-ahead log goes into the database, so that the fixture is one file.
openSqlite(join(sqlite.home, 'postern.db'), 5000).column('PRAGMA wal_checkpoint(TRUNCATE)');
for (const name of ['postern.db', 'audit'])
  cpSync(join(sqlite.home, name), join(out, 'folder', name), { recursive: true });
save('folder.json', sqlite.facts);
writeFileSync(join(out, 'backup.json'), sqlite.backup);

const redis = await startRedis();
const { facts } = await play('redis', { POSTERN_STORE: redis.url });
save('redis.json', { ...facts, commands: await dump(redis) });
await redis.remove();
rmSync(scratch, { recursive: true });
