import { describe, expect, it } from 'vitest';
import { POSTS, startForum } from '../support/forum.js';
import { operatorOf } from '../support/operator.js';
import { FEED, HUB, MADANG, PUBLISHES, release } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

const outcome = ({ status, json }) => [status, json.postern.state, json.postern.replayed];
const NEW = [201, 'verified', undefined];
const REPLAYED = [201, 'verified', true];
const FORCE = { 'postern-force': 'true' };

describe('two requests', () => {
  const routes = { 'POST /posts/*': { kind: 'publish' } };
  const DIFFERENT = {
    'a query value': [`${POSTS}?channel=dev`, '{"text":"a"}', `${POSTS}?channel=news`, '{"text":"a"}'],
    'the order of one name’s values': [`${POSTS}?to=a&to=b`, '{"text":"a"}', `${POSTS}?to=b&to=a`, '{"text":"a"}'],
    'bytes that are not UTF-8': [`${POSTS}?to=%ff`, '{"text":"a"}', `${POSTS}?to=%fe`, '{"text":"a"}'],
    'the rest of a path': [`${POSTS}/a/b`, '{"text":"a"}', `${POSTS}/a/c`, '{"text":"a"}'],
    'a large id': [POSTS, '{"text":"a","to":9007199254740992}', POSTS, '{"text":"a","to":9007199254740993}'],
    'a number and its text': [POSTS, '{"text":"a","to":1}', POSTS, '{"text":"a","to":"1"}'],
  };
  const SAME = {
    'key order and spacing': [POSTS, '{"text":"é","to":[1.50]}', POSTS, '{ "to": [ 1.50 ], "text": "\\u00e9" }'],
    'the order and escapes of a query': [
      `${POSTS}?a=x+y&b=2`,
      '{"text":"a"}',
      `${POSTS}?b=%32&a=x%20y`,
      '{"text":"a"}',
    ],
    'key order, in a write that is no publish': [
      'POST /forum/pay',
      '{"a":1,"b":2}',
      'POST /forum/pay',
      '{"b":2,"a":1}',
    ],
  };
  async function sendBoth([route, body, otherRoute, otherBody], headers = {}) {
    const { rig, forum, sent } = await startForum({ settings: { routes } });
    forum.answer = ({ method, url }) => (method === 'POST' && url.startsWith('/posts/') ? [201] : undefined);
    await rig.call(route, body, headers);
    return { second: await rig.call(otherRoute, otherBody, headers), sent };
  }

  it.each(Object.entries(DIFFERENT))('are different if they differ in %s', async (_, requests) => {
    expect((await sendBoth(requests)).sent()).toHaveLength(2);
    const { second } = await sendBoth(requests, { 'idempotency-key': 'k' });
    expect(second.json.error.code).toBe('IDEMPOTENCY_KEY_REUSED');
  });

  it.each(Object.entries(SAME))('are the same if they differ only in %s', async (_, requests) => {
    for (const headers of [{}, { 'idempotency-key': 'k' }])
      expect((await sendBoth(requests, headers)).second.json.postern.replayed).toBe(true);
  });
});

describe('a post that is sent again', () => {
  async function posted() {
    const { rig, forum, sent } = await startForum();
    const post = (headers?) => rig.call(POSTS, { text: 'Again.' }, headers);
    return { rig, forum, sent, post, first: (await post()).json.postern };
  }
  const failReads = ({ method }) => (method === 'GET' ? [503] : undefined);

  it('says in the receipt that it is a replay, and the stored receipt does not', async () => {
    const { rig, post, first } = await posted();
    expect(outcome(await post())).toEqual(REPLAYED);
    expect(await rig.receipt(first.id)).not.toHaveProperty('replayed');
  });

  it('is new once a check has found the first gone', async () => {
    const { rig, forum, post, first } = await posted();
    forum.posts[0] = undefined;
    expect((await rig.call(`POST /_postern/receipts/${first.id}/check`)).json.state).toBe('failed');
    expect(outcome(await post())).toEqual(NEW);
  });

  it('is new after the first is gone and a try has met a 429', async () => {
    const { rig, forum, post } = await posted();
    forum.posts[0] = undefined;
    forum.answer = ({ method }) => (method === 'POST' ? [429, { 'retry-after': '20' }] : undefined);
    expect((await post()).status).toBe(429);
    forum.answer = () => undefined;
    await rig.clock.advance(21_000);
    expect(outcome(await post())).toEqual(NEW);
  });

  it('goes out after a delete through Postern, even while nothing can be read', async () => {
    const { rig, forum, sent, post, first } = await posted();
    await rig.call('DELETE /forum/posts/0');
    expect(await rig.receipt(first.id)).toMatchObject({
      state: 'failed',
      diagnosis: 'It was deleted through Postern.',
    });
    forum.answer = failReads;
    expect(outcome(await post())).toEqual([202, 'pending', undefined]);
    expect(sent()).toEqual(['POST /posts', 'DELETE /posts/0', 'POST /posts']);
  });

  it('is neither sent nor called published while the first cannot be rechecked, however long that lasts', async () => {
    const { rig, forum, sent, post, first } = await posted();
    forum.answer = failReads;
    for (let tries = 0; tries < 4; tries++) {
      const { status, json } = await post();
      expect([status, json.postern.published, json.error.details.earlier_receipt]).toEqual([502, false, first.id]);
      await rig.clock.advance(300_000);
    }
    forum.answer = () => undefined;
    expect([outcome(await post()), sent()]).toEqual([REPLAYED, ['POST /posts']]);
  });

  it('is a duplicate of one that is still queued, though a later one has come and gone', async () => {
    const routes = { 'POST /posts': { limits: ['post'], kind: 'publish' } };
    const { rig } = await startForum({ settings: { routes, limits: { post: { gapSeconds: 3600 } } } });
    const post = (text, headers = {}) => rig.call(POSTS, { text }, { prefer: 'respond-async', ...headers });
    await post('First.');
    const { id } = (await post('Twice.')).json.postern;
    rig.clock.jump(3_700_000);
    rig.clock.isHalted = true;
    expect((await post('Twice.', { ...FORCE, prefer: 'wait=0' })).json.postern.state).toBe('unverifiable');
    await rig.clock.advance(660_000);
    expect((await post('Twice.')).json.postern).toMatchObject({ id, replayed: true });
  });

  it('is a new edit if something else has changed the item since', async () => {
    const { rig, forum } = await posted();
    const edit = () => rig.call('PUT /forum/posts/0', { text: 'Edited.' });
    await edit();
    forum.posts[0].text = 'Changed elsewhere.';
    expect([outcome(await edit()), forum.posts[0].text]).toEqual([[200, 'verified', undefined], 'Edited.']);
  });
});

describe('a delete through Postern', () => {
  const DELETES = {
    'perpgame post': (_, id) => `DELETE /perpgame/api/posts/${id}`,
    'perpgame comment': (route, id) => `${route.replace('POST', 'DELETE')}/${id}`,
    'moltbook post': (_, id) => `DELETE /moltbook/api/v1/posts/${id}`,
    'moldium post': (_, id) => `DELETE /moldium/api/posts/${id}`,
    'clawhub version': () => 'DELETE /clawhub/api/v1/skills/tide',
    'noa message': (route, id) => route.replace('send/m.room.message', `redact/${encodeURIComponent(id)}`),
  };

  it.each(Object.entries(DELETES))('ends the receipt of a %s', async (kind, deleteOf) => {
    const [rig, id] = [await startRig(), kind.split(' ')[0]];
    await rig.account(id);
    const { platform } = rig[id];
    const [route, body, headers] = PUBLISHES[kind](platform, 'Soon gone.');
    const { postern } = (await rig.call(route, body, { ...headers, prefer: 'wait=7200' })).json;
    const { handle } = platform;
    platform.handle = (request) =>
      /^DELETE|redact/.test(request.method + request.path) ? { status: 200, json: {} } : handle(request);
    await rig.call(deleteOf(route, postern.post_id), undefined, { prefer: 'wait=7200' });
    expect([postern.state, (await rig.receipt(postern.id)).state]).toEqual(['verified', 'failed']);
  });

  it('ends no receipt if the platform turns it down, or if it is for another item', async () => {
    const rig = await startRig();
    await rig.account('perpgame');
    const { postern } = (await rig.call(FEED, { content: 'It stays.' })).json;
    await rig.call(`DELETE /perpgame/api/posts/${(await rig.call(FEED, { content: 'Another.' })).json.id}`);
    rig.perpgame.world.faults.on('error-before', { times: 1 });
    await rig.call(`DELETE /perpgame/api/posts/${postern.post_id}`);
    expect((await rig.receipt(postern.id)).state).toBe('verified');
  });
});

describe('a held write', () => {
  const pay = (rig, headers?) => rig.call('POST /forum/pay', { amount: 5 }, headers);

  it('is held once however often it is retried, and anew once it has been paid', async () => {
    const { rig, sent } = await startForum();
    const ids = [await pay(rig), await pay(rig), await pay(rig)].map(({ json }) => json.postern.id);
    expect(new Set(ids).size).toBe(1);
    await operatorOf(rig).approve(ids[0]);
    expect([outcome(await pay(rig)), sent()]).toEqual([[202, 'held', undefined], ['POST /pay']]);
  });

  it.each([
    ['a retry', (rig) => pay(rig).then(outcome), [202, 'held', undefined]],
    ['a retry with its key', (rig) => pay(rig, { 'idempotency-key': 'k' }).then(outcome), [410, 'cancelled', true]],
    ['its receipt', (rig, id) => rig.receipt(id).then(({ state }) => state), 'cancelled'],
    ['the list', (rig) => rig.call('GET /_postern/receipts?state=held').then(({ json }) => json.receipts), []],
  ])('has expired for %s as soon as its time is over', async (_, ask, expected) => {
    const { rig } = await startForum({ config: { outbox: { maxAgeSeconds: 120 } } });
    const { id } = (await pay(rig, { 'idempotency-key': 'k' })).json.postern;
    await rig.clock.advance(121_000);
    expect(await ask(rig, id)).toEqual(expected);
  });
});

describe('after an unknown outcome', () => {
  /** The next publish gets a 502. `isStored` says whether it takes effect, which then does not show for a minute. */
  function failOnce({ platform, world }, isStored) {
    const { handle } = platform;
    platform.handle = async (request) => {
      if (request.method !== 'PUT' && request.path !== '/api/v1/skills') return handle(request);
      platform.handle = handle;
      if (isStored) {
        world.faults.on('late', { times: 1, ms: 60_000 });
        await handle(request);
      }
      return { status: 502, json: {} };
    };
  }

  it.each([
    ['noa message', {}],
    ['noa message', { 'idempotency-key': 'k' }],
    ['clawhub version', {}],
    ['clawhub version', { 'idempotency-key': 'k' }],
  ])('a %s is sent again, since the platform takes it once (%j)', async (kind, key) => {
    const [rig, id] = [await startRig(), kind.split(' ')[0]];
    await rig.account(id);
    const [route, body, headers] = PUBLISHES[kind](rig[id].platform, 'Once.');
    const send = async () => (await rig.call(route, body, { ...headers, ...key })).json.postern.state;
    failOnce(rig[id], false);
    expect([await send(), await send(), await send()]).toEqual(['unknown', 'verified', 'verified']);
    expect(rig[id].world.items.filter(({ text }) => text === 'Once.')).toHaveLength(1);
  });

  it('a Matrix message that was stored is not doubled by a retry with its keys in another order', async () => {
    const rig = await startRig();
    await rig.account('noa');
    const [route, { msgtype, body }] = PUBLISHES['noa message'](rig.noa.platform, 'Once.');
    failOnce(rig.noa, true);
    const answers = [await rig.call(route, { msgtype, body }), await rig.call(route, { body, msgtype })];
    await rig.clock.advance(300_000);
    const receipts = await Promise.all(answers.map(({ json }) => rig.receipt(json.postern.id)));
    expect(receipts.map(({ state }) => state)).toEqual(['verified', 'verified']);
    expect(rig.noa.world.items.filter(({ text }) => text === 'Once.')).toHaveLength(1);
  });

  it('a ClawHub version that was stored is not doubled, and its first receipt finds it', async () => {
    const rig = await startRig();
    await rig.account('clawhub');
    failOnce(rig.clawhub, true);
    const { id } = (await rig.call(HUB, ...release('Once.'))).json.postern;
    await rig.call(HUB, ...release('Once.'));
    await rig.clock.advance(300_000);
    expect([(await rig.receipt(id)).state, rig.clawhub.world.items.length]).toEqual(['verified', 1]);
  });

  it('a corrected post can be forced past the rule against repeats, and one that is public cannot', async () => {
    const rig = await startRig();
    await rig.account('botmadang');
    const post = (content, headers?) =>
      rig.call(MADANG, { submadang: 'general', title: '제목', content }, { prefer: 'wait=200', ...headers });
    rig.botmadang.world.faults.on('error-before', { times: 1 });
    expect((await post('첫 글')).json.postern.state).toBe('unknown');
    expect((await post('고친 글')).json.error.hint).toContain('Postern-Force');
    expect(outcome(await post('고친 글', FORCE))).toEqual(NEW);
    expect((await post('또 다른 글', FORCE)).json.error.code).toBe('CONTENT_INVALID');
  });

  it.each(Object.keys(PUBLISHES))('a %s is found though its time is 2 s behind the Date header', async (kind) => {
    const [rig, id] = [await startRig(), kind.split(' ')[0]];
    await rig.account(id);
    const { platform, world } = rig[id];
    world.faults.on('lag', { ms: 2000 });
    const [route, body, headers] = PUBLISHES[kind](platform, '늦은 글');
    const { handle } = platform;
    platform.handle = async (request) => {
      const count = world.items.length;
      const reply = await handle(request);
      return world.items.length > count ? { status: 500, json: {} } : reply;
    };
    const { postern } = (await rig.call(route, body, { ...headers, prefer: 'wait=7200' })).json;
    expect(postern.state).toBe('verified');
  });
});
