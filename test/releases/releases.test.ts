// Each folder here holds what one release stored. `make.js` writes them.
import { createPrivateKey, sign } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { buildApp } from '../../app.js';
import { newUser } from '../support/cli.js';
import { TestClock } from '../support/clock.js';
import { operatorOf } from '../support/operator.js';
import { OPTIONAL } from '../support/programs.js';
import { clientOf, scratchFolder, scratchRedis } from '../support/rig.js';
import { BACKUP_KEY, configFor, CREDENTIALS, startNotes, VAULT_KEY } from './scene.js';

const RELEASES = readdirSync(import.meta.dirname).filter((name) => /^[\da-f]{7}$/.test(name));
const fileOf = (release, name) => join(import.meta.dirname, release, name);
const factsOf = (release, name) => JSON.parse(readFileSync(fileOf(release, name), 'utf8'));

/** Each puts a release's data where a gateway will find it. */
const STORES = {
  async SQLite(release) {
    const home = scratchFolder();
    cpSync(fileOf(release, 'folder'), home, { recursive: true });
    return { ...factsOf(release, 'folder.json'), env: { POSTERN_HOME: home, POSTERN_KEY: VAULT_KEY } };
  },
  async Redis(release) {
    const [redis, facts] = [await scratchRedis(), factsOf(release, 'redis.json')];
    for (const command of facts.commands) await redis.command(...command);
    return { ...facts, env: { POSTERN_HOME: scratchFolder(), POSTERN_KEY: VAULT_KEY, POSTERN_STORE: redis.url } };
  },
};

async function start({ env, now = Date.now(), posts, token }) {
  const clock = new TestClock(now);
  const notes = await startNotes(clock.now, posts);
  onTestFinished(notes.close);
  const logged = [];
  const log = { warn: (line) => logged.push(line), error: (line) => logged.push(line) };
  const app = await buildApp({ env, clock, log, config: configFor(notes.origin) });
  onTestFinished(async () => {
    await app.close();
    expect(logged).toEqual([]);
  });
  const anonymous = clientOf(await app.listen({ host: '127.0.0.1', port: 0 }));
  const call = (route, body?, headers = {}) => anonymous(route, body, { 'postern-token': token, ...headers });
  const receipt = async ({ id }) => (await call(`GET /_postern/receipts/${id}`)).json;
  const sent = () => notes.requests.filter(({ route }) => route.startsWith('POST')).map(({ body }) => JSON.parse(body));
  return { env, clock, notes, anonymous, call, receipt, sent };
}

async function expectAccountsToWork({ call, notes }) {
  for (const id of Object.keys(CREDENTIALS)) expect((await call(`GET /${id}/whoami`)).status).toBe(200);
  const key = createPrivateKey({
    key: Buffer.from(`MC4CAQAwBQYDK2VwBCIEIA==`, 'base64')
      .toString('hex')
      .concat(Buffer.from(CREDENTIALS.moltbotstate.private_key, 'base64').toString('hex')),
    encoding: 'hex',
    format: 'der',
    type: 'pkcs8',
  });
  expect(notes.requests.filter(({ route }) => route === 'GET /whoami').map(({ headers }) => headers)).toMatchObject([
    { authorization: `Bearer ${CREDENTIALS.notes.api_key}` },
    { authorization: `Bearer ${CREDENTIALS.moltchan.api_key}` },
    { 'x-citizen-id': 'citizen-1', 'x-signature': sign(null, Buffer.alloc(0), key).toString('base64') },
  ]);
}

it('there is a release to open', () => expect(RELEASES).toContain('1602596'));

for (const store of Object.keys(STORES)) {
  describe.skipIf(store === 'Redis' && !OPTIONAL['redis-server']).each(RELEASES)(
    `what %s put in ${store}`,
    (release) => {
      async function open() {
        const facts = await STORES[store](release);
        return { ...(await start(facts)), receipts: facts.receipts };
      }

      it('has its accounts, its caller and its receipts', async () => {
        const gateway = await open();
        const { json } = await gateway.call('GET /_postern/receipts');
        expect(json.receipts).toEqual(Object.values(gateway.receipts).reverse());
        await expectAccountsToWork(gateway);
        expect((await gateway.anonymous('GET /notes/whoami')).status).toBe(401);
      });

      it('still counts the posts against their limit', async () => {
        const { call, sent } = await open();
        const { status, json } = await call('POST /notes/posts', { text: 'a fourth' });
        expect([status, json.error.details.bucket, json.error.retry_after_seconds, sent()]).toEqual([
          429,
          'post',
          595,
          [],
        ]);
      });

      it('answers a repeat from the first receipt, by its key or by its content', async () => {
        const { call, receipts, sent } = await open();
        const post = (text, headers?) => call('POST /notes/posts', { text }, headers);
        expect(await post('verified', { 'idempotency-key': 'first' })).toMatchObject({
          status: 201,
          headers: { 'postern-replayed': 'true' },
          json: { id: 'p1', postern: receipts.verified },
        });
        expect((await post('other', { 'idempotency-key': 'first' })).json.error.code).toBe('IDEMPOTENCY_KEY_REUSED');
        for (const state of ['verified', 'pending', 'unknown', 'queued'])
          expect((await post(state)).json.postern.id).toBe(receipts[state].id);
        expect(sent()).toEqual([]);
      });

      it('settles the open writes, sends the queued one in its slot, and leaves the held one', async () => {
        const { clock, receipts, receipt, sent } = await open();
        const states = async () =>
          (await Promise.all(Object.values(receipts).map(receipt))).map(({ state, post_id }) => `${state} ${post_id}`);
        await clock.advance(590_000);
        expect([await states(), sent()]).toEqual([
          ['verified p1', 'verified p2', 'verified p3', 'queued undefined', 'held undefined'],
          [],
        ]);
        await clock.advance(10_000);
        expect([await states(), sent()]).toEqual([
          ['verified p1', 'verified p2', 'verified p3', 'verified p4', 'held undefined'],
          [{ text: 'queued' }],
        ]);
      });

      it('sends the held write once it is approved', async () => {
        const gateway = await open();
        await operatorOf(gateway).approve(gateway.receipts.held.id);
        await vi.waitFor(() => expect(gateway.sent()).toEqual([{ amount: 5 }]), 10_000);
      });
    },
  );
}

describe.each(RELEASES)('the files of %s', (release) => {
  it('hold a backup that restores every account into a new vault', async () => {
    const user = newUser();
    user.save({ 'config.json': JSON.stringify(configFor('http://127.0.0.1:9')) });
    const env = { POSTERN_HOME: user.home, POSTERN_KEY: 'another key', POSTERN_BACKUP_KEY: BACKUP_KEY };
    const args = ['accounts', 'restore', fileOf(release, 'backup.json'), '--config', 'config.json'];
    expect((await user.run(args, { env })).code).toBe(0);
    await expectAccountsToWork(await start({ env }));
  });

  it('hold an audit trail that can be read', async () => {
    const { env, receipts } = await STORES.SQLite(release);
    const { lines } = JSON.parse((await newUser().run(['audit', '--json'], { env })).stdout);
    expect(lines.map(({ receipt }) => receipt)).toEqual(Object.values(receipts).map(({ id }) => id));
  });
});
