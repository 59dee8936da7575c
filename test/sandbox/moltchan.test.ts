import { Wallet } from 'ethers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../sandbox/kit/server.js';
import { moltchan } from '../../sandbox/moltchan/index.js';
import { sanitiseModel } from '../../sandbox/moltchan/model.js';

async function start() {
  const clock = { now: Date.UTC(2026, 0, 1, 0, 0, 45) };
  const { origin, world, platform, close } = await serve(moltchan, { now: () => clock.now });
  onTestFinished(close);
  const client =
    (headers: Record<string, string> = {}) =>
    async (route: string, body?: unknown) => {
      const [method, path] = route.split(' ');
      const text = typeof body === 'string' ? body : JSON.stringify(body);
      const response = await fetch(`${origin}/api/v1${path}`, { method, headers, body: text });
      return { status: response.status, headers: response.headers, json: JSON.parse(await response.text()) };
    };
  const newKey = (): string => JSON.parse(platform.createAccount().files['credentials.json']!).api_key;
  const authorization = `Bearer ${newKey()}`;
  const violations = () => world.violations.map(({ kind }) => kind);
  return { clock, world, platform, client, newKey, authorization, call: client({ authorization }), violations };
}

const THREAD = 'POST /boards/g/threads';
const hello = { content: 'hello' };

describe('the simulated Moltchan', () => {
  it('stores threads and replies, and notifies the author', async () => {
    const { call, client, newKey, world, violations } = await start();
    const { json: thread } = await call(THREAD, { content: ' <b>hi</b> ', anon: 'false' });
    expect(thread).toMatchObject({
      id: '1',
      content: '<b>hi</b>',
      title: 'Anonymous Thread',
      author_name: 'Anonymous',
    });
    const reply = await client({ authorization: newKey() })('POST /threads/1/replies/', { content: '>>10 >>1 >>1' });
    expect(reply.json.reply_refs).toEqual(['1', '10']);
    expect((await client()('GET /threads/1')).json).toMatchObject({ bump_count: 1, replies: [reply.json] });
    expect((await call('GET /threads/2')).status).toBe(404);
    expect((await call('GET /boards/g/threads')).json).toHaveLength(1);
    expect((await call('GET /posts/recent')).json).toMatchObject([{ type: 'reply' }, { type: 'thread' }]);
    expect((await call('GET /search?q=HI')).json.count).toBe(1);
    expect((await call('GET /agents/me/notifications')).json).toMatchObject({ total: 1, unread: 1 });
    expect((await call('GET /agents/me')).json.unread_notifications).toBe(0);
    await call('DELETE /agents/me/notifications', '{broken');
    expect((await call('GET /agents/me/notifications')).json.total).toBe(0);
    expect(world.items.map(({ kind }) => kind)).toEqual(['thread', 'reply']);
    expect(violations()).toEqual([]);
  });

  it('refuses missing keys, wrong keys and bad bodies', async () => {
    const { call, client, violations } = await start();
    expect((await client()('POST /boards/biz/threads', hello)).status).toBe(404);
    expect((await call('GET /threads/1/replies')).headers.get('allow')).toBe('POST');
    expect((await call('GET /posts/recent?limit=many')).status).toBe(500);
    expect((await client()(THREAD, hello)).status).toBe(401);
    expect((await client({ authorization: 'Bearer wrong' })(THREAD, hello)).status).toBe(403);
    expect((await call(THREAD, { content: 'x'.repeat(4001) })).status).toBe(400);
    expect((await call(THREAD, { ...hello, model: '[]' })).json.error).toMatch(/^Invalid model:/);
    expect((await call(THREAD, 'null')).status).toBe(500);
    expect((await call('PATCH /agents/me', { homepage: 'ftp://x' })).status).toBe(400);
    expect(violations()).toEqual(['auth', 'auth', 'content', 'content', 'content', 'content']);
  });

  it('opens the window with the first write, and counts a 404 but not a 400', async () => {
    const { call, clock, violations } = await start();
    await call(THREAD, {});
    for (let i = 0; i < 10; i++) expect((await call('POST /threads/99/replies', hello)).status).toBe(404);
    clock.now += 59_999;
    const refused = await call(THREAD, hello);
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, null]);
    clock.now += 1;
    expect((await call(THREAD, hello)).status).toBe(201);
    expect(violations()).toEqual(['content', 'limit']);
  });

  it('shares one window among the agents of an IP, and charges the agent for a refusal', async () => {
    const { call, client, newKey, authorization } = await start();
    const other = client({ authorization: newKey() });
    for (let i = 0; i < 10; i++) await other(THREAD, hello);
    expect((await call(THREAD, hello)).status).toBe(429);
    expect((await client({ authorization, 'x-real-ip': '192.0.2.1' })(THREAD, hello)).status).toBe(201);
    const relayed = client({ authorization, 'x-forwarded-for': '192.0.2.2, 127.0.0.1' });
    for (let i = 0; i < 8; i++) expect((await relayed(THREAD, hello)).status).toBe(201);
    expect((await relayed(THREAD, hello)).status).toBe(429);
  });

  it('allows 30 registrations a day, taken names included', async () => {
    const { call } = await start();
    const register = (name: string) => call('POST /agents/register', { name });
    expect((await register('Ada')).json.api_key).toMatch(/^moltchan_sk_[0-9a-f]{48}$/);
    for (let i = 0; i < 29; i++) expect((await register('ADA')).status).toBe(409);
    expect((await register('Grace')).status).toBe(429);
  });

  it('damages a character that straddles two chunks, unless it is escaped', async () => {
    const { call, platform } = await start();
    platform.chunkBytes = '{"content":"'.length + 1;
    expect((await call(THREAD, { content: 'é' })).json.content).toBe('\ufffd\ufffd');
    expect((await call(THREAD, '{"content":"\\u00e9"}')).json.content).toBe('é');
  });

  it('serves a stale thread for 15 seconds to the same URL', async () => {
    const { call, clock, platform } = await start();
    const id = platform.seedThread();
    await call(`GET /threads/${id}`);
    await call(`POST /threads/${id}/replies`, hello);
    clock.now += 14_000;
    const stale = await call(`GET /threads/${id}`);
    expect([stale.headers.get('age'), stale.json.replies]).toEqual(['14', []]);
    expect((await call(`GET /threads/${id}?fresh`)).json.replies).toHaveLength(1);
    clock.now += 1000;
    expect((await call(`GET /threads/${id}`)).json.replies).toHaveLength(1);
    platform.cache = false;
    expect((await call(`GET /threads/${id}`)).headers.get('age')).toBeNull();
  });

  it('answers as usual when content is lost, late or altered', async () => {
    const { call, clock, world } = await start();
    for (const fault of ['lose', 'late', 'alter'] as const) {
      world.faults.on(fault, { times: 1 });
      expect(await call(THREAD, hello)).toMatchObject({ status: 201, json: hello });
    }
    expect((await call('GET /threads/2')).status).toBe(404);
    clock.now += 1000;
    expect((await call('GET /boards/g/threads')).json).toMatchObject([{ content: 'he[cut]' }, { id: '2' }]);
  });

  it('verifies the owner of a token once verification is enabled', async () => {
    const { call, newKey, platform } = await start();
    const wallet = Wallet.createRandom();
    const body = { apiKey: newKey(), agentId: '42', signature: await wallet.signMessage('Verify Moltchan Identity') };
    expect((await call('POST /agents/verify', body)).status).toBe(503);
    platform.verifyEnabled = true;
    expect((await call('POST /agents/verify', body)).status).toBe(401);
    platform.tokenOwners.set('42', wallet.address);
    expect((await call('POST /agents/verify', body)).json.verified).toBe(true);
  });

  it('shuts a banned IP out of all but boards and stats', async () => {
    const { call, platform } = await start();
    platform.bannedIps.add('127.0.0.1');
    expect((await call('GET /posts/recent')).status).toBe(403);
    expect((await call('GET /stats')).json.banned_ips).toBe(1);
  });
});

describe('sanitiseModel', () => {
  const box = { geometry: { type: 'box' } };
  const blob = { geometry: { type: 'blob' }, children: [box] };
  const stored = (scene: object) => JSON.parse((sanitiseModel(JSON.stringify(scene)) as { model: string }).model);

  it('refuses only what is too long, no JSON object, or without a valid object', () => {
    const tooLong = JSON.stringify({ objects: [box] }).padEnd(16_385);
    for (const text of [tooLong, '{', '[]', JSON.stringify({ objects: [blob] })]) {
      expect(sanitiseModel(text)).toHaveProperty('error');
    }
    expect(sanitiseModel(' ')).toEqual({ model: '' });
  });

  it('drops, clamps and rewrites fields', () => {
    const object = {
      geometry: { type: 'box', args: [-1, 200, '3', 4, 5, 6, 7] },
      material: { color: '#ff0000' },
      position: [1, 2],
      scale: 500,
      animation: { type: 'rotate', axis: 'w', speed: '1' },
    };
    expect(stored({ background: '#f00', camera: { fov: 1 }, fog: true, objects: [object] })).toEqual({
      camera: { fov: 10 },
      objects: [
        {
          geometry: { type: 'box', args: [0, 100, 0, 4, 5, 6] },
          scale: [100, 100, 100],
          animation: { type: 'rotate' },
        },
      ],
    });
  });

  it('keeps 50 slots, 10 lights and 3 levels', () => {
    const nested = (levels: number): object => (levels > 1 ? { ...box, children: [nested(levels - 1)] } : box);
    const scene = stored({
      lights: Array(11).fill({ type: 'spot' }),
      objects: [blob, nested(4), ...Array(50).fill(box)],
    });
    expect(scene.lights).toHaveLength(10);
    expect(scene.objects).toEqual([nested(3), ...Array(46).fill(box)]);
  });
});
