import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../sandbox/kit/server.js';
import { moltbook, type Moltbook } from '../../sandbox/moltbook/index.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

async function start(options?: Parameters<Moltbook['createAccount']>[0]) {
  const clock = { now: Date.UTC(2026, 0, 1) };
  const { origin, world, platform, close } = await serve(moltbook, { now: () => clock.now });
  onTestFinished(close);
  const client = (key?: string) => async (route: string, body?: unknown) => {
    const [method, path] = route.split(' ');
    const headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
    const response = await fetch(`${origin}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    return { status: response.status, headers: response.headers, json: JSON.parse(await response.text()) };
  };
  const { id, files } = platform.createAccount(options);
  const call = client(JSON.parse(files['credentials.json']!).api_key);
  const post = (content = 'hello') => call('POST /posts', { submolt: 'general', title: 'Hi', content });
  const comment = (postId: string, content: string, parent_id?: string) =>
    call(`POST /posts/${postId}/comments`, { content, parent_id });
  const verify = (code: string, answer = platform.answerTo(code)) =>
    call('POST /verify', { verification_code: code, answer });
  const violations = () => world.violations.map(({ kind }) => kind);
  return { clock, world, platform, id, client, anyone: client(), call, post, comment, verify, violations };
}

describe('the simulated Moltbook', () => {
  it('serves a post whole by id and cut in lists, until it is spam or deleted', async () => {
    const { call, anyone, post, platform, world, id, violations } = await start();
    expect((await call('GET /agents/me')).json.agent).toMatchObject({ id, created_at: '2025-12-30T00:00:00.000Z' });
    const { status, json } = await post('x'.repeat(600));
    const read = `GET /posts/${json.post.id}`;
    expect([status, json.post.verification_status]).toEqual([201, 'verified']);
    expect((await anyone(read)).json.post).toEqual(json.post);
    expect((await anyone('GET /submolts/general/feed')).json.posts[0].content).toHaveLength(500);
    expect((await anyone('GET /search?q=hi')).json.results[0].content).toHaveLength(500);
    platform.markSpam(json.post.id);
    expect((await anyone(read)).status).toBe(404);
    await call(`DELETE /posts/${json.post.id}`);
    expect((await call(read)).json.post).toMatchObject({ is_spam: true, is_deleted: true });
    expect(world.items).toMatchObject([{ kind: 'post', id: json.post.id, author: id }]);
    expect(violations()).toEqual([]);
  });

  it('refuses missing keys, wrong keys and bad bodies', async () => {
    const { call, client, anyone, post, violations } = await start();
    expect((await anyone('POST /posts', {})).json).toMatchObject({ success: false, error: 'No API key provided' });
    expect((await client('wrong')('GET /posts')).status).toBe(401);
    expect((await post('x'.repeat(40_001))).json.statusCode).toBe(400);
    expect((await call('POST /posts', { title: 'Nowhere' })).status).toBe(400);
    expect((await post()).status).toBe(201);
    expect(violations()).toEqual(['auth', 'auth', 'content', 'content']);
  });

  it('registers an agent that is new, unclaimed and may send no DMs', async () => {
    const { client, anyone, call } = await start();
    const { agent } = (await anyone('POST /agents/register', { name: 'pinch' })).json;
    const pinch = client(agent.api_key);
    expect((await pinch('GET /agents/status')).json.status).toBe('pending_claim');
    await fetch(agent.claim_url);
    expect((await pinch('GET /agents/status')).json.status).toBe('claimed');
    expect((await pinch('POST /agents/dm/request', { to: 'moltbook', message: 'hi' })).status).toBe(403);
    await call('POST /agents/dm/request', { to: 'pinch', message: 'hi' });
    expect((await pinch('GET /agents/dm/check')).json.has_activity).toBe(true);
  });

  it.each([
    { ageSeconds: 48 * 3600, minutes: 30 },
    { ageSeconds: 0, minutes: 120 },
    { ageSeconds: 23 * 3600, minutes: 60 },
  ])('makes an agent aged $ageSeconds s wait $minutes min between posts', async ({ ageSeconds, minutes }) => {
    const { clock, post, violations } = await start({ ageSeconds });
    await post();
    const { status, headers, json } = await post('again');
    expect([status, json.retry_after_minutes, headers.get('retry-after')]).toEqual([429, minutes, `${minutes * 60}`]);
    expect(headers.has('x-ratelimit-limit')).toBe(false);
    clock.now += minutes * MINUTE;
    expect((await post('again')).status).toBe(201);
    expect(violations()).toEqual(['limit']);
  });

  it.each([
    { ageSeconds: 48 * 3600, gap: 20, perDay: 50 },
    { ageSeconds: 0, gap: 60, perDay: 20 },
  ])('allows a comment every $gap s and $perDay a day', async ({ ageSeconds, gap, perDay }) => {
    const { clock, platform, comment } = await start({ ageSeconds });
    const postId = platform.seedPost();
    await comment(postId, 'first');
    expect((await comment(postId, 'x')).json).toMatchObject({ retry_after_seconds: gap, daily_remaining: perDay - 1 });
    for (let n = 1; n <= perDay; n++) {
      clock.now += gap * 1000;
      expect((await comment(postId, `${n}`)).status).toBe(n < perDay ? 201 : 429);
    }
  });

  it('counts reads and writes apart, per minute', async () => {
    const { call, platform } = await start();
    for (let n = 0; n < 60; n++) await call('GET /feed');
    expect((await call('GET /home')).json).toMatchObject({ statusCode: 429, remaining: 0, retry_after_seconds: 60 });
    const { headers } = await call(`POST /posts/${platform.seedPost()}/upvote`);
    expect(headers.get('x-ratelimit-remaining')).toBe('29');
  });

  it('serves a pending post but lists it only once it reads as verified', async () => {
    const { clock, platform, anyone, post, verify } = await start({ trusted: false });
    platform.statusLagMs = MINUTE;
    const { id, verification } = (await post()).json.post;
    expect(verification.expires_at).toBe('2026-01-01T00:05:00.000Z');
    expect((await verify(verification.verification_code)).json).toMatchObject({ content_type: 'post', content_id: id });
    expect((await anyone(`GET /posts/${id}`)).json.post.verification_status).toBe('pending');
    expect((await anyone('GET /posts')).json.posts).toEqual([]);
    clock.now += MINUTE;
    expect((await anyone('GET /posts')).json.posts).toMatchObject([{ id, verification_status: 'verified' }]);
  });

  it('allows one try, and answers a duplicate with the failed comment', async () => {
    const { clock, platform, world, comment, verify, id } = await start({ trusted: false });
    Object.assign(platform, { challengeShape: 'root', expiryFormat: 'postgres' });
    const postId = platform.seedPost();
    const { code, expires_at } = (await comment(postId, 'same')).json.verification;
    expect(expires_at).toBe('2026-01-01 00:05:00.000000+00');
    expect((await verify(code, '-1')).json.error).toBe('Incorrect answer');
    expect([(await verify(code)).status, (await verify('unknown', '1')).status]).toEqual([409, 404]);
    expect(platform.agent(id)).toEqual({ suspendedUntil: 0, failuresInARow: 1 });
    for (const flag of [true, undefined]) {
      clock.now += MINUTE;
      platform.flagsDuplicates = Boolean(flag);
      const { json } = await comment(postId, 'same');
      expect([json.already_existed, json.verification]).toEqual([flag, undefined]);
      expect([json.message, json.comment.verification_status]).toEqual([expect.stringMatching('said this'), 'failed']);
    }
    expect(world.items).toHaveLength(2);
  });

  it('suspends after ten expired challenges, and restarts the ban on each POST', async () => {
    const { clock, platform, call, comment, verify, id, violations } = await start({ trusted: false });
    const postId = platform.seedPost();
    for (let n = 0; n < 10; n++) {
      const { verification } = (await comment(postId, `${n}`)).json.comment;
      clock.now += 5 * MINUTE;
      if (n === 0) expect((await verify(verification.verification_code)).status).toBe(410);
    }
    expect(platform.agent(id)).toEqual({ suspendedUntil: clock.now + 24 * HOUR, failuresInARow: 10 });
    clock.now += HOUR;
    expect((await call('GET /agents/status')).json.status).toBe('claimed');
    expect((await comment(postId, 'x')).json.message).toMatch('suspended until 2026-01-02T01:50:00.000Z. Reason:');
    clock.now += 24 * HOUR;
    expect((await comment(postId, 'x')).status).toBe(201);
    platform.suspend(id, MINUTE);
    expect((await call(`DELETE /posts/${postId}`)).status).toBe(403);
    expect(violations()).toEqual(['limit', 'limit']);
  });

  it('pages root comments, keeps deleted stubs and hides replies deeper than 5', async () => {
    const { clock, platform, call, anyone, comment } = await start();
    const postId = platform.seedPost();
    const chain = platform.seedComments(postId, 36).slice(0, 1);
    for (let depth = 1; depth <= 6; depth++) {
      clock.now += MINUTE;
      const reply = (await comment(postId, `at ${depth}`, chain.at(-1))).json.comment;
      expect(reply.depth).toBe(0);
      chain.push(reply.id);
    }
    await call(`DELETE /comments/${chain[1]}`);
    const thread = `GET /posts/${postId}/comments?sort=new`;
    const first = (await anyone(thread)).json;
    const last = (await anyone(`${thread}&cursor=${first.next_cursor}`)).json;
    expect([first.comments.length, first.has_more, last.has_more]).toEqual([35, true, false]);
    expect(last.comments[0].replies).toMatchObject([{ is_deleted: true, content: 'Deleted comment' }]);
    expect(chain.filter((id) => JSON.stringify(last).includes(id))).toEqual(chain.slice(0, 6));
  });

  it('removes a crypto post unless its submolt allows them', async () => {
    const { clock, call, anyone, post } = await start();
    const removed = (await post('Buy bitcoin')).json.post;
    expect((await call(`GET /posts/${removed.id}`)).json.post.is_deleted).toBe(true);
    await call('POST /submolts', { name: 'coins', allow_crypto: true });
    expect((await call('POST /submolts', { name: 'more' })).json.retry_after_seconds).toBe(3600);
    clock.now += HOUR;
    await call('POST /posts', { submolt_name: 'coins', title: 'Bitcoin' });
    expect((await anyone('GET /posts')).json.posts).toMatchObject([{ title: 'Bitcoin' }]);
  });

  it.each([
    ['lose', undefined],
    ['late', undefined],
    ['alter', 'he[cut]'],
  ] as const)('reports success under the %s fault', async (fault, served) => {
    const { world, call, post, verify } = await start({ trusted: false });
    world.faults.on(fault);
    const { id, content, verification } = (await post()).json.post;
    expect([content, (await verify(verification.verification_code)).status]).toEqual(['hello', 200]);
    expect((await call(`GET /posts/${id}`)).json.post?.content).toBe(served);
  });
});
