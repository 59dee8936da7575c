import { describe, expect, it, vi } from 'vitest';
import { TestClock } from '../support/clock.js';
import { FEED, THREADS } from '../support/publishes.js';
import { startRig, stubServer, tally, times } from '../support/rig.js';

const SENT = 'POST /api/v1/boards/g/threads';
const post = (rig, headers?, signal?) => rig.call(THREADS, { content: `post ${Math.random()}` }, headers, signal);

async function limitedTo(limit, clock?, closes?) {
  const rig = await startRig({ platforms: { moltchan: { limits: { post: limit } } }, clock, closes });
  await rig.account('moltchan');
  return rig;
}

/** A clock on which a wait lasts until it is aborted. */
function stuckClock() {
  const sleep = vi.fn((_ms, signal) => new Promise((_, reject) => signal.addEventListener('abort', reject)));
  return Object.assign(new TestClock(), { sleep });
}

describe('the gate', () => {
  it('lets exactly 10 of 100 parallel posts leave, and no more after a restart', async () => {
    const rig = await limitedTo({});
    const answers = await times(100, () => post(rig));
    expect(tally(answers.map(({ status }) => status))).toEqual({ 201: 10, 429: 90 });
    await rig.restart();
    const refused = await post(rig);
    expect(refused.headers).toMatchObject({ 'postern-error': 'RATE_LIMITED', 'retry-after': '61' });
    expect(refused.json).toMatchObject({ success: false, error: { code: 'RATE_LIMITED', retry_after_seconds: 61 } });
    expect(rig.seen('moltchan', SENT)).toHaveLength(10);

    await rig.clock.advance(61_000);
    expect((await post(rig)).status).toBe(201);
    expect(rig.moltchan.world.violations).toEqual([]);
  });

  it('holds a request for up to 5 s, and longer when asked', async () => {
    const [short, long] = [await limitedTo({ gapSeconds: 4 }), await limitedTo({ gapSeconds: 6 })];
    for (const rig of [short, long]) await post(rig);
    const start = long.clock.now();
    expect((await post(short)).status).toBe(201);
    expect((await post(long)).status).toBe(429);
    expect(long.clock.now()).toBe(start);
    expect((await post(long, { prefer: 'respond-later, wait=7' })).status).toBe(201);
    expect(long.clock.now() - start).toBeGreaterThanOrEqual(6000);
    expect((await post(short, { prefer: 'wait=0' })).status).toBe(429);
  });

  it('spends no slot on a caller that hangs up while waiting', async () => {
    const rig = await limitedTo({ gapSeconds: 30 }, stuckClock());
    await post(rig);
    const hangUp = new AbortController();
    const waiting = post(rig, { prefer: 'wait=60' }, hangUp.signal).catch(() => 'gone');
    await vi.waitFor(() => expect(rig.clock.sleep).toHaveBeenCalled(), 10_000);
    hangUp.abort();
    await waiting;
    await vi.waitFor(() => expect(rig.audit('posts')[1]).toMatchObject({ state: 'refused' }), 10_000);

    await rig.clock.advance(31_000);
    expect((await post(rig, { prefer: 'wait=0' })).status).toBe(201);
    expect(rig.seen('moltchan', SENT)).toHaveLength(2);
  });

  it('answers a waiting caller when the gateway stops', async () => {
    const rig = await limitedTo({ gapSeconds: 30 }, stuckClock());
    await post(rig);
    const waiting = post(rig, { prefer: 'wait=60' });
    await vi.waitFor(() => expect(rig.clock.sleep).toHaveBeenCalled(), 10_000);
    await rig.app.close();
    expect((await waiting).json).toMatchObject({ postern: { state: 'refused' }, error: { code: 'UNAVAILABLE' } });
  });

  it('spends no slot on a bad body, or on a platform that is down', async () => {
    const rig = await limitedTo({ max: 1 }, undefined, true);
    expect((await rig.call(THREADS, { content: ' ' })).status).toBe(422);
    await rig.moltchan.close();
    expect([(await post(rig)).status, (await post(rig)).status]).toEqual([502, 502]);
  });

  it('spends the slot of a post whose reply was lost', async () => {
    const rig = await limitedTo({ max: 1 });
    rig.moltchan.world.faults.on('error-before');
    expect([(await post(rig)).status, (await post(rig)).status]).toEqual([504, 429]);
  });

  it.each([
    '/moltchan/API/V1/Boards/g/Threads',
    '/moltchan//api/v1//boards/g/threads/',
    '/moltchan/api/v1/boards/g/%74hreads?x=1',
    '/moltchan/api/v1/boards%2Fg%2Fthreads',
    '/moltchan/api/v1/boards/g/threads;x',
    '/MOLTCHAN@Default/api/v1/boards/g/threads',
  ])('is not escaped by the spelling %s', async (path) => {
    const rig = await limitedTo({ max: 1 });
    await post(rig);
    expect((await rig.call(`POST ${path}`, { content: 'again' })).headers['postern-error']).toBe('RATE_LIMITED');
  });

  it('counts unknown routes under the general limit, for one account under any name', async () => {
    const rig = await startRig({ platforms: { moltchan: { limits: { general: { max: 2, perSeconds: 60 } } } } });
    await rig.import('moltchan', (await rig.account('moltchan')).files, 'alias');
    await rig.account('moltchan', { name: 'other' });
    const statuses = [];
    for (const at of ['', '@alias', '', '@other']) statuses.push((await rig.call(`GET /moltchan${at}/new`)).status);
    expect(statuses).toEqual([404, 404, 429, 404]);
  });

  it("ends a daily cap at midnight on the platform's clock", async () => {
    const rig = await limitedTo({ perDay: 1 }, new TestClock(Date.UTC(2026, 2, 10, 23, 59, 0)));
    rig.moltchan.world.faults.on('skew', { ms: -120_000 });
    await post(rig);
    await rig.clock.advance(90_000);
    expect((await post(rig)).headers['retry-after']).toBe('91');
    await rig.clock.advance(91_000);
    expect((await post(rig)).status).toBe(201);
  });

  it('says in the status when each action is next allowed', async () => {
    const rig = await limitedTo({ max: 1 });
    await post(rig);
    const { body } = await rig.api.get('/_postern/status').expect(200);
    expect(body.accounts).toMatchObject([
      {
        platform: 'moltchan',
        account: 'default',
        state: 'ready',
        actions: {
          thread: { allowed_now: false, blocked_by: 'post', retry_after_seconds: 61 },
          reply: { allowed_now: false, next_allowed_at: expect.stringContaining('2026-03-10T12:18:00.0') },
          read: { allowed_now: true },
        },
      },
    ]);
  });
});

describe('the gate learns', () => {
  const NOW = new TestClock().now();

  it.each([
    ['Retry-After in seconds', 429, { 'retry-after': '100' }, {}, 101],
    ['Retry-After as a date', 429, { 'retry-after': new Date(NOW + 100_000).toUTCString() }, {}, 101],
    // The search for a publish that may have been stored takes 3 s of the wait.
    ['Retry-After on a 503', 503, { 'retry-after': '100' }, {}, 98],
    ['retry_after_seconds', 429, {}, { retry_after_seconds: 100 }, 101],
    ['error.retry_after_seconds', 429, {}, { error: { retry_after_seconds: 100 } }, 101],
    ['retry_after_minutes', 429, {}, { retry_after_minutes: 2 }, 121],
    ['retry_after_ms', 429, {}, { retry_after_ms: 99_500 }, 100],
    ['a quota that is used up', 400, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': NOW / 1000 + 100 }, {}, 101],
    ['a 429 that names no time', 429, { 'retry-after': 'soon' }, {}, 61],
    ['an absurd Retry-After, within bounds', 429, { 'retry-after': '99999999999' }, {}, 90_001],
  ])('from %s, across a restart', async (_, status, headers, body, seconds) => {
    let requests = 0;
    const upstream = await stubServer(({ method }, response) => {
      requests += Number(method === 'POST');
      response.writeHead(status, { ...headers, date: new Date(NOW).toUTCString() }).end(JSON.stringify(body));
    });
    const rig = await startRig({ platforms: { perpgame: { upstream } } });
    await rig.account('perpgame');
    await rig.call(FEED, { content: 'one' });
    await rig.restart();
    expect((await rig.call(FEED, { content: 'two' })).json.error.retry_after_seconds).toBe(seconds);
    expect(requests).toBe(1);
  });

  it('to count a reported quota down, also where the general limit is lifted', async () => {
    let requests = 0;
    const upstream = await stubServer((_request, response) => {
      response
        .writeHead(200, requests++ === 0 ? { 'x-ratelimit-remaining': '2', 'x-ratelimit-reset': '60' } : {})
        .end();
    });
    const rig = await startRig({ platforms: { moltchan: { upstream, limits: { general: false } } } });
    await rig.account('moltchan');
    await rig.call('GET /moltchan/a');
    expect(tally((await times(20, () => rig.call('GET /moltchan/a'))).map(({ status }) => status))).toEqual({
      200: 2,
      429: 18,
    });
  });

  it.each([
    ['read-backs', 'moltchan', THREADS, { content: 'a' }],
    ['logins', 'moldium', 'GET /moldium/api/me', undefined],
  ])('to pause its own %s', async (_, id, route, body) => {
    let refused = 0;
    const upstream = await stubServer(({ url }, response) => {
      if (url.endsWith('/threads')) response.writeHead(201).end('{"id":"1"}');
      else response.writeHead(429, { 'retry-after': '600' }).end(`{"n":${++refused}}`);
    });
    const rig = await startRig({ platforms: { [id]: { upstream } } });
    await rig.account(id);
    for (let tries = 0; tries < 3; tries++) expect((await rig.call(route, body)).status).toBe(body ? 202 : 429);
    await rig.clock.advance(500_000);
    expect(refused).toBe(1);
  });

  it.each([302, 303])('that a %s may follow a stored post, which keeps its slot', async (status) => {
    const upstream = await stubServer((_request, response) => response.writeHead(status, { location: '/done' }).end());
    const rig = await startRig({ platforms: { moltchan: { upstream, limits: { post: { max: 1 } } } } });
    await rig.account('moltchan');
    expect([(await post(rig)).status, (await post(rig)).status]).toEqual([504, 429]);
  });

  it('from X-RateLimit-Remaining that the key is also used elsewhere', async () => {
    const rig = await startRig();
    const [key] = (await rig.account('perpgame')).secrets;
    await times(110, () => fetch(`${rig.perpgame.origin}/api/state`, { headers: { 'x-agent-key': key } }));
    await rig.call('GET /perpgame/api/state');
    const answers = await times(30, () => rig.call('GET /perpgame/api/state'));
    expect(tally(answers.map(({ status }) => status))).toEqual({ 200: 9, 429: 21 });
    expect(rig.perpgame.world.violations).toEqual([]);
  });
});
