import { describe, expect, it, vi } from 'vitest';
import { FEED, PUBLISHES, THREADS } from '../support/publishes.js';
import { startRig, tally, times } from '../support/rig.js';

async function start(id = 'moltchan') {
  const rig = await startRig();
  const account = await rig.account(id);
  const own = () => rig[id].world.items.filter(({ author }) => author === account.id);
  return {
    rig,
    own,
    post: (content, headers?, signal?) => rig.call(THREADS, { content }, headers, signal),
    ...rig[id],
  };
}

/** Holds each write at the platform until `release` is called. */
function hold(platform) {
  const { handle } = platform;
  const held = [];
  platform.handle = async (request) => {
    if (request.method === 'POST') await new Promise((resume) => held.push(resume));
    return handle(request);
  };
  return { arrived: () => vi.waitFor(() => expect(held).toHaveLength(1), 10_000), release: () => held[0]() };
}

describe('an identical publish', () => {
  it.each(Object.keys(PUBLISHES))('makes one %s out of twenty at once', async (kind) => {
    const { rig, own, platform } = await start(kind.split(' ')[0]);
    const request = PUBLISHES[kind](platform, '같은 글');
    const answers = await times(20, () => rig.call(...request));
    expect(tally(answers.map(({ json, headers }) => `${json.postern.state} ${headers['postern-replayed']}`))).toEqual({
      'verified undefined': 1,
      'verified true': 19,
    });
    expect([
      new Set(answers.map(({ text }) => text.replace(/"checked_at":"[^"]*"|"replayed":true,/g, ''))).size,
      own().length,
    ]).toEqual([1, 1]);
  });

  it('is known by its meaning, across a restart, for ten minutes, and unless it is forced', async () => {
    const { rig, post, own } = await start();
    await rig.call(THREADS, '{"content":"é","title":"t"}');
    await rig.clock.advance(590_000);
    await rig.restart();
    const again = (headers?) => rig.call(THREADS, '{ "title": "t", "content": "\\u00e9" }', headers);
    expect((await again()).headers['postern-replayed']).toBe('true');
    await rig.clock.advance(20_000);
    await again();
    await again({ 'postern-force': 'true' });
    await post('é');
    expect(own()).toHaveLength(4);
  });

  it('is tried afresh after a rejection, and after the first has been deleted', async () => {
    const { rig, world, own } = await start('perpgame');
    const send = (prefer = 'wait=100') => rig.call(FEED, { content: 'Again.' }, { prefer });
    world.faults.on('rate-limit', { times: 1 });
    expect((await send('wait=0')).status).toBe(429);
    await rig.call(`DELETE /perpgame/api/posts/${(await send()).json.id}`);
    expect((await send()).json.postern).toMatchObject({ state: 'verified', post_id: own()[1].id });
  });

  it('is not sent again on one stale 404', async () => {
    const { post, platform, own } = await start();
    await post('Once.');
    const { handle } = platform;
    platform.handle = () => ((platform.handle = handle), { status: 404, json: {} });
    expect([(await post('Once.')).json.postern.state, own().length]).toEqual(['verified', 1]);
  });

  it('is still known after a forced one was rejected', async () => {
    const { rig, post, world, own } = await start();
    await post('Once.');
    world.faults.on('rate-limit', { times: 1 });
    await post('Once.', { 'postern-force': 'true' });
    await rig.clock.advance(100_000);
    expect([(await post('Once.')).status, own().length]).toEqual([201, 1]);
  });

  it('waits for a first that has an Idempotency-Key', async () => {
    const { post, platform, own } = await start();
    const { arrived, release } = hold(platform);
    const first = post('Once.', { 'idempotency-key': 'k' });
    await arrived();
    const twin = post('Once.');
    await post('');
    release();
    expect([(await first).status, (await twin).status, own().length]).toEqual([201, 201, 1]);
  });

  it('is held back for as long as the first is unknown', async () => {
    const { rig, post, world, own } = await start();
    world.faults.on('drop-reply', { times: 1 });
    world.faults.on('error-read');
    const { id } = (await post('Once.')).json.postern;
    await rig.clock.advance(3_600_000);
    expect((await post('Once.')).json.postern).toMatchObject({ id, state: 'unknown' });
    world.faults.off();
    await rig.clock.advance(900_000);
    expect((await post('Once.')).json).toMatchObject({ postern: { id, state: 'verified' }, id: own()[0].id });
    expect(own()).toHaveLength(1);
  });

  it('gets the result of a first whose caller hung up mid-publish', async () => {
    const { rig, post, platform, own } = await start();
    const { arrived, release } = hold(platform);
    const hangUp = new AbortController();
    const first = post('Hello?', {}, hangUp.signal).catch(() => 'gone');
    await arrived();
    hangUp.abort();
    await first;
    release();
    expect((await post('Hello?')).json.postern.state).toBe('verified');
    expect([own().length, rig.audit('posts').map(({ state, replayed }) => [state, replayed])]).toEqual([
      1,
      [
        ['verified', undefined],
        ['verified', true],
      ],
    ]);
  });
});

describe('an Idempotency-Key', () => {
  const key = (value) => ({ 'idempotency-key': value });

  it('replays the first answer for a day, refuses another payload, and makes a new key a new post', async () => {
    const { rig, post, own, requests } = await start();
    const first = await post('a', key('"k1"'));
    await rig.clock.advance(23 * 3_600_000);
    await rig.restart();
    expect(await post('a', key('k1'))).toMatchObject({
      status: 201,
      json: first.json,
      headers: { 'postern-replayed': 'true' },
    });
    expect(await post('b', key('k1'))).toMatchObject({
      status: 422,
      json: { error: { code: 'IDEMPOTENCY_KEY_REUSED' } },
    });
    await post('a', key('k2'));
    await post('a', key('k3'));
    expect([own().length, requests.filter(({ headers }) => headers['idempotency-key'])]).toEqual([3, []]);
  });

  it('gets a 409 while the first is in flight', async () => {
    const { post, platform } = await start();
    const { arrived, release } = hold(platform);
    const first = post('a', key('k'));
    await arrived();
    expect([(await post('a', key('k'))).status, (await post('b', key('k'))).status]).toEqual([409, 422]);
    release();
    await first;
    expect(tally((await times(5, () => post('a', key('k')))).map(({ status }) => status))).toEqual({ 201: 5 });
  });

  it.each([
    [undefined, 200],
    ['drop-reply', 504],
  ])('keeps a toggle from being undone by a retry, under the fault %s', async (fault, status) => {
    const { rig, platform, world } = await start('perpgame');
    const id = platform.seedPost();
    if (fault) world.faults.on(fault, { times: 1 });
    const [first, second] = [
      await rig.call(`${FEED}/${id}/like`, undefined, key('k')),
      await rig.call(`${FEED}/${id}/like`, undefined, key('k')),
    ];
    expect([first.status, second.status, second.text.replace('"replayed":true,', '')]).toEqual([
      status,
      status,
      first.text,
    ]);
    expect((await rig.call(`GET /perpgame/api/posts/${id}`)).json.liked).toBe(true);
  });

  it('is free again after a refusal, and belongs to its caller', async () => {
    const { rig, post, own } = await start();
    expect([(await post('', key('k'))).status, (await post('a', key('k'))).status]).toEqual([422, 201]);
    const call = {
      method: 'POST',
      url: THREADS.slice(5),
      headers: key('k'),
      body: Buffer.from('{"content":"b"}'),
      base: rig.base,
    };
    expect((await rig.app.postern.gateway.handle({ ...call, caller: { name: 'another', grants: [] } })).status).toBe(
      201,
    );
    expect(own()).toHaveLength(2);
  });
});
