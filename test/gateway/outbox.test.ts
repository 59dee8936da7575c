import { describe, expect, it, vi } from 'vitest';
import { article, BLOG, THREADS } from '../support/publishes.js';
import { filesUnder, startRig, tally, times } from '../support/rig.js';

const ASYNC = { prefer: 'respond-async' };

/** A gateway whose Moltchan account has just posted, and may do so once a minute. */
async function start(config = {}) {
  const rig = await startRig({ config, platforms: { moltchan: { limits: { post: { gapSeconds: 60 } } } } });
  await rig.account('moltchan');
  const post = (content, headers = ASYNC) => rig.call(THREADS, { content }, headers);
  expect((await post('first')).status).toBe(201);
  return { rig, post, texts: () => rig.moltchan.world.items.map(({ text }) => text), ...rig.moltchan };
}

describe('the outbox', () => {
  it('takes blocked writes, keeps them sealed across a restart, and sends them in order when it said it would', async () => {
    const { rig, post, texts } = await start();
    const answers = [await post('sealed one'), await post('two'), await post('three')];
    const receipts = answers.map(({ json }) => json.postern);
    expect(answers.map(({ status, headers }) => [status, headers.location])).toEqual(
      receipts.map(({ id }) => [202, `/_postern/receipts/${id}`]),
    );
    expect(receipts.map(({ state, send_at }) => `${state} ${send_at.slice(11, 19)}`)).toEqual([
      'queued 12:18:00',
      'queued 12:19:00',
      'queued 12:20:00',
    ]);
    await rig.restart();
    expect(JSON.stringify(filesUnder(rig.env.POSTERN_HOME))).not.toContain('sealed one');

    await rig.clock.advance(65_000);
    expect(texts()).toEqual(['first', 'sealed one']);
    await rig.clock.advance(120_000);
    expect(texts()).toEqual(['first', 'sealed one', 'two', 'three']);
    expect((await Promise.all(receipts.map(({ id }) => rig.receipt(id)))).map(({ state }) => state)).toEqual(
      Array(3).fill('verified'),
    );
    expect(
      rig
        .audit('posts')
        .filter(({ receipt }) => receipt === receipts[0].id)
        .map(({ state }) => state),
    ).toEqual(['queued', 'verified']);
  });

  it('sends in the window, with a token made then, and keeps other actions apart', async () => {
    const rig = await startRig({ config: { whenBlocked: 'queue' } });
    await rig.account('moldium', { windows: { post_minute: 50, like_minute: 30 }, ageSeconds: 0 });
    const slug = rig.moldium.platform.seedPost();
    const ids = [];
    for (const request of [[BLOG, article('One.')], [BLOG, article('Two.')], [`${BLOG}/${slug}/likes`]])
      ids.push((await rig.call(...request)).json.postern.id);
    const states = async () =>
      (await Promise.all(ids.map(rig.receipt))).map(({ state, upstream_status }) => `${state} ${upstream_status}`);
    await rig.clock.advance(15 * 60_000);
    expect(await states()).toEqual(['queued undefined', 'queued undefined', 'unverifiable 200']);
    await rig.clock.advance(80 * 60_000);
    expect(await states()).toEqual(['verified 201', 'verified 201', 'unverifiable 200']);
    expect(rig.moldium.world.violations).toEqual([]);
  });

  it('lets a queued write be cancelled, and no other', async () => {
    const { rig, post, texts } = await start();
    const [gone, kept] = [(await post('gone')).json.postern.id, (await post('kept')).json.postern.id];
    const cancel = async (id) => (await rig.call(`DELETE /_postern/receipts/${id}`)).json;
    expect([(await cancel(gone)).state, (await cancel(gone)).state]).toEqual(['cancelled', 'cancelled']);
    await rig.clock.advance(65_000);
    expect(texts()).toEqual(['first', 'kept']);
    expect([(await cancel(kept)).error.code, (await cancel('nope')).error.code]).toEqual([
      'NOT_CANCELLABLE',
      'NOT_FOUND',
    ]);
    expect((await post('gone')).headers['postern-replayed']).toBeUndefined();
  });

  it('does not send a write that is cancelled while its turn is being prepared', async () => {
    const rig = await startRig();
    await rig.account('moldium', { windows: { post_minute: 20 } });
    const { id } = (await rig.call(BLOG, article(), ASYNC)).json.postern;
    await rig.clock.advance(100_000);
    const { platform } = rig.moldium;
    const { handle } = platform;
    platform.handle = async (request) => (await rig.call(`DELETE /_postern/receipts/${id}`), handle(request));
    await rig.clock.advance(30_000);
    expect([(await rig.receipt(id)).state, rig.seen('moldium', 'POST /api/posts')]).toEqual(['cancelled', []]);
    platform.handle = handle;
    expect((await rig.call(BLOG, article())).status).toBe(201);
  });

  it('lets a write expire rather than post it late, and does not take one that would', async () => {
    const { rig, post, texts } = await start({ outbox: { maxAgeSeconds: 100 } });
    const { id } = (await post('stale')).json.postern;
    expect((await post('hopeless')).json.error.message).toContain('the outbox keeps a write for 100 s');
    rig.clock.jump(500_000);
    await rig.restart();
    await rig.clock.advance(0);
    expect([await rig.receipt(id), texts()]).toMatchObject([
      { state: 'cancelled', diagnosis: expect.stringContaining('expired') },
      ['first'],
    ]);
  });

  it('refuses clearly when it is full', async () => {
    const { post } = await start({ outbox: { maxItems: 3 } });
    const answers = await times(10, (index) => post(`post ${index}`));
    expect(tally(answers.map(({ status, headers }) => `${status} ${headers['postern-error']}`))).toEqual({
      '202 undefined': 3,
      '429 OUTBOX_FULL': 7,
    });
  });

  it("waits out the platform's own 429, and never resends after an unknown outcome", async () => {
    const { rig, post, texts, world } = await start();
    const ids = [(await post('patient')).json.postern.id, (await post('unlucky')).json.postern.id];
    world.faults.on('rate-limit', { times: 1 });
    await rig.clock.advance(130_000);
    world.faults.on('error-before', { times: 1 });
    await rig.clock.advance(3_600_000);
    expect(texts()).toEqual(['first', 'patient']);
    expect((await Promise.all(ids.map(rig.receipt))).map(({ state }) => state)).toEqual(['verified', 'unknown']);
  });

  it('keeps a write while the platform is down', async () => {
    const { rig, post, close } = await start();
    const { id } = (await post('later')).json.postern;
    await close();
    await rig.receipt(id);
    await rig.clock.advance(600_000);
    expect(await rig.receipt(id)).toMatchObject({
      state: 'queued',
      diagnosis: expect.stringContaining('Cannot reach'),
    });
  });

  it('does not lose a write to a check that overlaps its 429', async () => {
    const { rig, post, platform, texts } = await start();
    const { id } = (await post('patient')).json.postern;
    const { handle } = platform;
    let checking;
    platform.handle = async (request) => {
      if (request.method === 'GET')
        await vi.waitFor(async () => expect((await rig.receipt(id)).state).toBe('queued'), 10_000);
      if (request.method === 'GET' || checking) return handle(request);
      checking = rig.call(`POST /_postern/receipts/${id}/check`);
      await vi.waitFor(() => expect(rig.moltchan.requests.at(-1).method).toBe('GET'), 10_000);
      return platform.tooManyRequests(1);
    };
    await rig.clock.advance(61_500);
    expect((await checking).json.state).toBe('queued');
    platform.handle = handle;
    await rig.clock.advance(200_000);
    expect(texts()).toEqual(['first', 'patient']);
  });

  it('takes over a write that a twin was told is queued, when its own caller goes', async () => {
    const { rig, post, texts } = await start();
    const sleep = vi
      .spyOn(rig.clock, 'sleep')
      .mockImplementationOnce((_ms, signal) => new Promise((_, reject) => signal.addEventListener('abort', reject)));
    const hangUp = new AbortController();
    const first = rig
      .call(THREADS, { content: 'promised' }, { prefer: 'wait=100' }, hangUp.signal)
      .catch(() => undefined);
    await vi.waitFor(() => expect(sleep).toHaveBeenCalled(), 10_000);
    const timers = vi.spyOn(rig.clock, 'after');
    const twin = post('promised');
    await vi.waitFor(() => expect(timers).toHaveBeenCalled(), 10_000);
    await rig.clock.advance(10_000);
    const { id } = (await twin).json.postern;
    hangUp.abort();
    await first;
    await vi.waitFor(async () => expect((await rig.receipt(id)).send_at).toBeDefined(), 10_000);
    await rig.clock.advance(60_000);
    expect(texts()).toEqual(['first', 'promised']);
  });

  it('does not send a write as another account that has taken its name', async () => {
    const { rig, post, platform, texts } = await start();
    const { id } = (await post('mine')).json.postern;
    await rig.import('moltchan', platform.createAccount().files, 'default', true);
    await rig.call('GET /_postern/status');
    await rig.clock.advance(30 * 3_600_000);
    expect([(await rig.receipt(id)).state, texts()]).toEqual(['refused', ['first']]);
  });

  it('answers a repeat from the queued receipt, and checks content first', async () => {
    const { post } = await start();
    const first = await post('once');
    expect((await post('once', {})).headers).toMatchObject({
      'postern-replayed': 'true',
      'postern-receipt': first.json.postern.id,
    });
    expect((await post(' ')).status).toBe(422);
  });
});

describe('a dry run', () => {
  it('says whether and when, and sends and spends nothing', async () => {
    const { rig, post, requests } = await start();
    const dry = (content) => post(content, { 'postern-dry-run': 'true' });
    const before = requests.length;
    expect((await dry('a')).json).toMatchObject({
      valid: true,
      published: false,
      allowed_now: false,
      blocked_by: 'post',
      retry_after_seconds: 61,
    });
    expect((await dry('')).json.error.code).toBe('CONTENT_INVALID');
    expect((await post('a', { 'postern-dry-run': 'ture' })).status).toBe(400);
    await rig.clock.advance(61_000);
    expect([(await dry('a')).json.allowed_now, (await dry('a')).status, requests.length]).toEqual([true, 202, before]);
    expect((await rig.call('GET /_postern/receipts')).json.receipts).toMatchObject([
      { code: 'BAD_REQUEST' },
      { state: 'verified' },
    ]);
    expect((await post('a', {})).status).toBe(201);
  });

  it("knows an account's window", async () => {
    const rig = await startRig();
    await rig.account('moldium', { windows: { post_minute: 30 } });
    expect((await rig.call(BLOG, article(), { 'postern-dry-run': 'true' })).json).toMatchObject({
      blocked_by: 'window',
      send_at: '2026-03-10T12:29:00.500Z',
    });
  });
});
