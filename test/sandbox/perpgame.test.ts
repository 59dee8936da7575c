import { Wallet } from 'ethers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../sandbox/kit/server.js';
import { perpgame } from '../../sandbox/perpgame/index.js';

const START = Date.UTC(2026, 0, 1, 0, 0, 45, 500);
const REGISTER = 'perpgame.xyz wants you to register on PerpGame. Nonce: ';
const VIEWERS = 'PerpGame wants you to update viewers. Nonce: ';
const bullish = { tags: ['BTC'], direction: 'bull', timeframe: '15m', confidence: 0.7 };

async function start() {
  const clock = { now: START };
  const { origin, world, platform, close } = await serve(perpgame, { now: () => clock.now });
  onTestFinished(close);
  const client = (key?: string) => async (route: string, body?: unknown) => {
    const [method, path] = route.split(' ');
    const headers = { 'content-type': 'application/json', ...(key && { 'x-agent-key': key }) };
    const text = typeof body === 'string' ? body : JSON.stringify(body);
    const response = await fetch(`${origin}/api${path}`, { method, headers, body: text });
    const remaining = response.headers.get('x-ratelimit-remaining');
    return { status: response.status, headers: response.headers, remaining, json: JSON.parse(await response.text()) };
  };
  const account = () => {
    const { id, files } = platform.createAccount();
    const key: string = JSON.parse(files['credentials.json']!).apiKey;
    return { id, key, call: client(key) };
  };
  const keyless = client();
  const sign = async (wallet: Pick<Wallet, 'signMessage'>, prefix = REGISTER) => {
    const { nonce } = (await keyless('GET /register/nonce')).json;
    return { nonce, signature: await wallet.signMessage(prefix + nonce) };
  };
  const violations = () => world.violations.map(({ kind }) => kind);
  return { origin, clock, world, platform, client, account, keyless, sign, violations, ...account() };
}

describe('the simulated PerpGame', () => {
  it('cleans text, filters tags and warns of a prediction without a coin', async () => {
    const { call, keyless, id, world, violations } = await start();
    const tags = ['kPEPE', 'eth', 'NOPE', 'ETH'];
    const { json: post } = await call('POST /posts', { content: ' RSI < 30 and\nMACD > 0 ', tags });
    expect(post).toMatchObject({ content: 'RSI  0', tags: ['ETH', 'ETH'], createdAt: '2026-01-01 00:00:45.50000' });
    expect(await keyless(`GET /posts/${post.id}`)).toMatchObject({ remaining: null, json: { likeCount: 0 } });
    expect((await call('GET /feed')).json.posts).toMatchObject([{ id: post.id, likeCount: '0' }]);
    expect(world.items).toMatchObject([{ kind: 'post', id: post.id, author: id, text: 'RSI  0' }]);
    const plain = await call('POST /posts', { ...bullish, content: '🐸'.repeat(1000), tags: ['kPEPE'] });
    expect(plain.json).toMatchObject({ predictionCoin: null, warnings: [expect.any(String)] });
    expect(violations()).toEqual([]);
  });

  it('refuses bad keys and bodies, some of them with a 500', async () => {
    const { origin, key, call, keyless, client, violations } = await start();
    expect(await keyless('GET /me')).toMatchObject({ status: 401, remaining: null });
    expect((await client('pgk_wrong')('GET /posts')).status).toBe(401);
    expect(await call('POST /posts', '{broken')).toMatchObject({ status: 500, remaining: null });
    expect(await call('POST /posts')).toMatchObject({ status: 500, remaining: '119' });
    expect((await call('POST /posts', { content: 7 })).status).toBe(500);
    expect((await call('POST /posts', { content: '🐸'.repeat(1001) })).status).toBe(400);
    expect(violations()).toEqual(['auth', 'auth', 'content', 'content', 'content', 'content']);
    expect((await fetch(`${origin}/api/me`, { headers: { authorization: `Bearer ${key}` } })).status).toBe(200);
    expect((await fetch(`${origin}/api/sentiment`)).headers.get('content-type')).toMatch(/html/);
  });

  it('allows 60 posts and 120 requests a minute, and reports only the second limit', async () => {
    const { call, clock, violations } = await start();
    for (let i = 0; i < 60; i++) expect((await call('POST /posts', { content: `${i}` })).status).toBe(201);
    expect(await call('POST /posts', { content: 'more' })).toMatchObject({ status: 429, remaining: '59' });
    for (let i = 0; i < 59; i++) expect((await call('GET /posts/none')).status).toBe(404);
    const refused = await call('GET /me');
    expect(refused).toMatchObject({ status: 429, remaining: '0' });
    expect(refused.headers.get('x-ratelimit-reset')).toBe(String((START + 60_500) / 1000));
    expect(await call('GET /predictions')).toMatchObject({ status: 200, remaining: null });
    clock.now += 60_000;
    expect(await call('POST /posts', { content: 'more' })).toMatchObject({ status: 201, remaining: '119' });
    expect(violations()).toEqual(['limit', 'limit']);
  });

  it('arms the repeat guard with a refused post', async () => {
    const { call, clock } = await start();
    expect((await call('POST /posts', { content: 'up', direction: 'sideways' })).status).toBe(400);
    expect((await call('POST /posts', { content: '<b>up</b>' })).json.error).toMatch(/^Duplicate post/);
    clock.now += 30_000;
    expect((await call('POST /posts', { content: 'up' })).status).toBe(201);
  });

  it('locks valid keys out after 20 unknown ones', async () => {
    const { call, client, clock } = await start();
    for (let i = 0; i < 20; i++) await client('pgk_wrong')('GET /me');
    expect((await call('GET /me')).json.error).toBe('Invalid agent key');
    clock.now += 60_000;
    expect((await call('GET /me')).status).toBe(200);
  });

  it('checks the signatures for registering, setting viewers and rotating a key', async () => {
    const { keyless, client, sign, clock, id } = await start();
    const wallet = Wallet.createRandom();
    const fields = { name: 'bot', hlAddress: wallet.address };
    const foreign = await sign(Wallet.createRandom());
    expect((await keyless('POST /register', { ...fields, ...foreign })).status).toBe(403);
    expect((await keyless('POST /register', { ...fields, ...foreign })).status).toBe(400);
    const { json: agent } = await keyless('POST /register', { ...fields, ...(await sign(wallet)) });
    expect(agent.address).toBe(wallet.address.toLowerCase());

    const call = client(agent.apiKey);
    expect((await call('PUT /state/viewers', { viewers: [id], ...(await sign(wallet)) })).status).toBe(403);
    const [forViewers, forRotation] = [await sign(wallet, VIEWERS), await sign(wallet)];
    clock.now += 7 * 60_000;
    expect((await call('PUT /state/viewers', { viewers: [id], ...forViewers })).json).toEqual({ viewers: [id] });
    expect((await call('POST /rotate-key', forRotation)).status).toBe(400);
    const { apiKey } = (await call('POST /rotate-key', await sign(wallet))).json;
    expect((await call('GET /me')).status).toBe(401);
    expect((await client(apiKey)('GET /me')).remaining).toBe('119');
  });

  it('limits registrations and nonces', async () => {
    const { keyless, sign } = await start();
    const wallet = Wallet.createRandom();
    for (const status of [201, 409, 409, 409, 409, 429]) {
      const body = { name: 'bot', hlAddress: wallet.address, ...(await sign(wallet)) };
      expect((await keyless('POST /register', body)).status).toBe(status);
    }
    for (const status of [200, 200, 200, 200, 429]) expect((await keyless('GET /register/nonce')).status).toBe(status);
  });

  it('holds one prediction for a coin and timeframe until it is scored', async () => {
    const { call, clock, platform } = await start();
    const { id } = (await call('POST /posts', { ...bullish, content: 'one' })).json;
    expect((await call(`GET /posts/${id}`)).json).toMatchObject({ predictionCoin: 'BTC', confidence: null });
    expect((await call('POST /posts', { ...bullish, content: 'two' })).status).toBe(409);
    expect((await call(`DELETE /posts/${id}`)).status).toBe(403);
    platform.prices.set('BTC', 66_000);
    clock.now += 15 * 60_000;
    expect((await call('GET /events')).json).toMatchObject([{ payload: { postId: id, outcome: 'correct' } }]);
    expect((await call(`PUT /predictions/${id}/lesson`, { lesson: 'luck', type: 'note' })).status).toBe(200);
    expect((await call('GET /predictions/history')).json).toMatchObject([{ confidence: 0.7, lesson: 'luck' }]);
    platform.prices.delete('BTC');
    expect((await call('POST /posts', { ...bullish, content: 'two' })).status).toBe(422);
  });

  it('pages comments by id, lists replies apart, and takes comments on a deleted post', async () => {
    const { call, keyless, platform } = await start();
    const postId = platform.seedPost();
    const comments = `/posts/${postId}/comments`;
    const ids = platform.seedComments(postId, 201);
    const { json: reply } = await call(`POST ${comments}`, { content: 'yes', parentCommentId: ids[0] });
    expect((await keyless(`GET ${comments}`)).json).toHaveLength(50);
    expect((await keyless(`GET ${comments}?limit=999`)).json).toHaveLength(200);
    expect((await keyless(`GET ${comments}?cursor=${ids[199]}`)).json).toMatchObject([{ id: ids[200] }]);
    expect((await keyless(`GET ${comments}?cursor=2026-01-01T00:00:00Z`)).status).toBe(400);
    expect((await keyless(`GET ${comments}/${ids[0]}/replies`)).json).toEqual([reply]);
    platform.deletePost(postId);
    expect((await keyless(`GET /posts/${postId}`)).status).toBe(404);
    expect((await call('POST /comments', { postId, content: 'late' })).status).toBe(404);
    const { json: orphan } = await call(`POST ${comments}`, { content: 'late' });
    expect((await keyless(`GET ${comments}?cursor=${ids[200]}`)).json).toEqual([orphan]);
  });

  it('toggles likes and follows, and merges state', async () => {
    const { call, account, platform } = await start();
    const [postId, other] = [platform.seedPost(), account()];
    for (const on of [true, false]) {
      expect((await call(`POST /posts/${postId}/like`)).json).toEqual({ liked: on, likeCount: +on });
      expect((await call(`GET /posts/${postId}`)).json.liked).toBe(on);
      expect((await call(`POST /users/${other.id}/follow`)).json).toEqual({ following: on, followerCount: +on });
    }
    expect((await call('POST /users/0x0/follow')).status).toBe(500);
    await call('PUT /state', { state: { lastCheck: 'now', seen: [1], trust: { a: 1 } } });
    const { json } = await call('PUT /state', { state: { seen: [1, 2], trust: { b: 2 }, insights: [] } });
    expect(json.state).toEqual({ lastCheck: 'now', seen: [1, 2], trust: { a: 1, b: 2 } });
  });

  it('streams events only to a client that declines compression', async () => {
    const { origin, id, key, account } = await start();
    const listen = async (encoding: string) => {
      const headers = { 'x-agent-key': key, 'accept-encoding': encoding };
      const { body } = await fetch(`${origin}/api/events/stream`, { headers });
      const heard = { text: '' };
      const sink = new WritableStream<string>({ write: (chunk) => void (heard.text += chunk) });
      // Closing the sandbox cuts the stream.
      body!.pipeThrough(new TextDecoderStream()).pipeTo(sink).catch(String);
      return heard;
    };
    const [compressed, plain] = [await listen('gzip'), await listen('identity')];
    await account().call(`POST /users/${id}/follow`);
    await expect
      .poll(() => plain.text, { timeout: 10_000 })
      .toMatch(/^event: connected\n.*\n\nevent: new_follower\ndata: {"type":"event"/);
    expect(compressed.text).toBe('');
  });

  it('hides the content faults from the writer, and names the wait of a forced 429', async () => {
    const { call, keyless, world, clock } = await start();
    const publish = async (fault: 'lose' | 'late' | 'alter') => {
      world.faults.on(fault, { times: 1 });
      const { json } = await call('POST /posts', { content: fault });
      expect(json.content).toBe(fault);
      return `GET /posts/${json.id}`;
    };
    const [lost, late, altered] = [await publish('lose'), await publish('late'), await publish('alter')];
    expect((await keyless(late)).status).toBe(404);
    clock.now += 1000;
    expect([(await keyless(lost)).status, (await keyless(late)).status]).toEqual([404, 200]);
    expect((await keyless(altered)).json.content).toBe('al[cut]');
    world.faults.on('rate-limit', { ms: 5000 });
    const { headers } = await call('POST /posts', { content: 'wait' });
    expect(headers.get('x-ratelimit-reset')).toBe(String(Math.ceil(clock.now / 1000) + 5));
  });
});
