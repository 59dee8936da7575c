import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SqliteStore } from '../../src/store/sqlite.js';
import { FEED, PUBLISHES, THREADS } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

async function start(options?) {
  const rig = await startRig(options);
  await rig.account('moltchan');
  return { rig, post: async (content) => (await rig.call(THREADS, { content })).json.postern, ...rig.moltchan };
}

const listed = async (rig, query = '') => (await rig.api.get(`/_postern/receipts${query}`)).body;

describe('an open receipt', () => {
  it('settles by itself after a restart, with ever longer pauses', async () => {
    const { rig, post, world, requests } = await start();
    world.faults.on('error-read');
    await post('a');
    await rig.restart();
    await rig.clock.advance(3_600_000);
    expect(requests.length).toBeLessThan(30);
    world.faults.off();
    await rig.clock.advance(900_000);
    expect((await listed(rig)).receipts).toMatchObject([{ state: 'verified' }]);
    const reads = requests.length;
    await rig.clock.advance(86_400_000);
    expect(requests).toHaveLength(reads);
  });

  it('answers a long poll as soon as it settles, or as it stands when the time is up', async () => {
    const { rig, post, world } = await start();
    world.faults.on('error-read');
    const { id } = await post('a');
    const timers = vi.spyOn(rig.clock, 'after');
    async function poll(seconds, advance) {
      // supertest sends a request only once `then` is called.
      const state = rig.api
        .get(`/_postern/receipts/${id}`)
        .set('prefer', `wait=${seconds}`)
        .then(({ body }) => body.state);
      await vi.waitFor(() => expect(timers).toHaveBeenCalledWith(seconds * 1000, expect.anything()), 10_000);
      await rig.clock.advance(advance);
      return state;
    }
    expect(await poll(11, 11_000)).toBe('pending');
    world.faults.off();
    expect(await poll(600, 30_000)).toBe('verified');
  });

  it('does not take the late post of another receipt for its own', async () => {
    const { rig, world } = await start();
    const post = async (key) => (await rig.call(THREADS, { content: 'a' }, { 'idempotency-key': key })).json.postern.id;
    world.faults.on('error-before', { times: 1 });
    const lost = await post('one');
    world.faults.on('late', { ms: 8000 });
    const late = await post('two');
    await rig.clock.advance(60_000);
    expect([(await rig.receipt(lost)).state, (await rig.receipt(late)).state]).toEqual(['unknown', 'verified']);
  });

  it('is given up after the time that the platform can take, and may then be sent again', async () => {
    const { rig, post, world } = await start();
    world.faults.on('error-before', { times: 1 });
    const { id } = await post('a');
    await rig.clock.advance(3_600_000);
    const receipt = await rig.receipt(id);
    expect([receipt.state, receipt.next_check_at, receipt.hint]).toEqual([
      'unknown',
      undefined,
      expect.stringContaining('stopped looking'),
    ]);
    expect((await post('a')).state).toBe('verified');
    expect((await rig.api.post(`/_postern/receipts/${id}/check`).expect(200)).body.state).toBe('unknown');
  });
});

it('a published receipt can be checked again, which catches a removal but is not fooled by an outage', async () => {
  const rig = await startRig();
  await rig.account('perpgame');
  const { id, post_id } = (await rig.call(FEED, { content: 'a' })).json.postern;
  const check = async () => (await rig.api.post(`/_postern/receipts/${id}/check`).expect(200)).body;
  rig.perpgame.world.faults.on('error-read', { times: 1 });
  expect(await check()).toMatchObject({ state: 'verified', diagnosis: expect.stringContaining('latest check failed') });
  rig.perpgame.platform.deletePost(post_id);
  expect(await check()).toMatchObject({
    state: 'failed',
    published: false,
    diagnosis: expect.stringContaining('no longer'),
  });
  expect(rig.audit('verify').map(({ verified }) => verified)).toEqual([true, false, false]);
});

describe.each(Object.keys(PUBLISHES).filter((kind) => !/^(molthive|clawhub)/.test(kind)))('a lost %s', (kind) => {
  it("is not mistaken for an older one with the same text, or for someone else's", async () => {
    const [id] = kind.split(' ');
    const rig = await startRig();
    const { platform, world, origin } = rig[id];
    const account = await rig.account(id);
    const [route, body] = PUBLISHES[kind](platform, '같은 글');
    // Another gateway made the older one, so this one has no receipt for it.
    const elsewhere = await startRig({
      clock: rig.clock,
      platforms: { [id]: { upstream: origin, ...(id === 'noa' && { matrix: origin }) } },
    });
    await elsewhere.import(id, account.files);
    expect((await elsewhere.call(route, body)).json.postern.state).toBe('verified');
    await rig.clock.advance(3_600_000);
    await elsewhere.import(id, platform.createAccount().files, 'other');

    world.faults.on('error-before', { times: 1 });
    const { postern } = (await rig.call(route.replace(/t1$/, 't2'), body)).json;
    expect((await elsewhere.call(route.replace(`/${id}`, `/${id}@other`), body)).json.postern.state).toBe('verified');
    await rig.clock.advance(60_000);
    expect([postern.state, (await rig.receipt(postern.id)).state]).toEqual(['unknown', 'unknown']);
  });
});

it('receipts are filtered by platform, account, state and time, in pages', async () => {
  const { rig, post } = await start();
  await rig.account('moltchan', { name: 'b' });
  await rig.account('perpgame');
  const early = await post('early');
  await rig.clock.advance(60_000);
  const [refused, late] = [await post(''), await post('late')];
  const other = (await rig.call(THREADS.replace('moltchan', 'moltchan@b'), { content: 'b' })).json.postern;
  const perp = (await rig.call(FEED, { content: 'p' })).json.postern;
  for (const [query, expected] of [
    ['platform=perpgame', [perp]],
    ['account=b', [other]],
    ['state=refused', [refused]],
    ['platform=moltchan&account=default&state=verified', [late, early]],
    ['until=2026-03-10T12:18:00Z', [early]],
    ['since=2026-03-10T21:18:00+09:00&platform=moltchan', [other, late, refused]],
  ]) {
    expect([query, (await listed(rig, `?${query}`)).receipts.map(({ id }) => id)]).toEqual([
      query,
      expected.map(({ id }) => id),
    ]);
  }
  const first = await listed(rig, '?state=verified&limit=3');
  expect((await rig.api.get(first.next)).body).toEqual({ receipts: [early] });
  expect((await listed(rig, '?stat=queued')).error.message).toContain('Did you mean "state"');
});

it('old receipts and audit files are deleted, and open receipts and other files are not', async () => {
  const { rig, post, world } = await start({ config: { retention: { receiptDays: 2, auditDays: 3 } } });
  const file = (name) => join(rig.env.POSTERN_HOME, 'audit', name);
  await post('old');
  await post('');
  writeFileSync(file('notes_2020-01-01.jsonl'), '');
  await rig.clock.advance(30 * 3_600_000);
  expect((await listed(rig)).receipts.map(({ state }) => state)).toEqual(['verified']);
  world.faults.on('error-read');
  const open = await post('open');
  rig.clock.jump(3 * 86_400_000);
  await rig.clock.advance(3_600_000);
  expect((await listed(rig)).receipts.map(({ id }) => id)).toEqual([open.id]);
  expect([existsSync(file('posts_2026-03-10.jsonl')), existsSync(file('notes_2020-01-01.jsonl'))]).toEqual([
    false,
    true,
  ]);
});

it.each(['ledgers', 'marks', 'receipts'])(
  'a publish is refused unsent, and costs no slot, when the %s cannot be stored',
  async (name) => {
    const { rig, post, requests } = await start({
      env: { POSTERN_STORE: '' },
      platforms: { moltchan: { limits: { post: { max: 1 } } } },
    });
    const { update } = SqliteStore.prototype;
    const spy = vi.spyOn(SqliteStore.prototype, 'update').mockImplementation(function (table, ...rest) {
      return table.name === name
        ? Promise.reject(Object.assign(new Error('full'), { code: 'SQLITE_FULL' }))
        : update.call(this, table, ...rest);
    });
    onTestFinished(() => spy.mockRestore());
    const { status, json } = await rig.call(THREADS, { content: 'a' });
    expect([status, json.error.message, requests]).toEqual([503, expect.stringContaining('the disk is full'), []]);
    spy.mockRestore();
    expect((await post('a')).state).toBe('verified');
  },
);
