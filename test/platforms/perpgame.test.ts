import { describe, expect, it } from 'vitest';
import { FEED } from '../support/publishes.js';
import { startRig, tally, times } from '../support/rig.js';

async function start() {
  const rig = await startRig();
  const account = await rig.account('perpgame');
  return { rig, account, ...rig.perpgame };
}

const statuses = (answers) => tally(answers.map(({ status }) => status));

describe('PerpGame', () => {
  it('catches text that would lose its middle, and reports the loss when it is forced', async () => {
    const { rig, requests } = await start();
    const content = 'RSI < 30 and MACD > 0';
    expect((await rig.call(FEED, { content })).json.error.code).toBe('CONTENT_WOULD_CHANGE');
    expect((await rig.call(`${FEED}/a/comments`, { content: 'a <\nb> c' })).json.error.code).toBe(
      'CONTENT_WOULD_CHANGE',
    );
    expect(requests).toEqual([]);
    expect((await rig.call(FEED, { content: 'MACD > 0 and RSI < 30' })).json.postern.state).toBe('verified');
    expect((await rig.call(FEED, { content }, { 'postern-force': 'true' })).json.postern).toMatchObject({
      state: 'altered',
      published: true,
      changes: [{ field: 'content', sent: content, shown: 'RSI  0' }],
    });
  });

  it.each([
    [{ tags: ['btc'], direction: 'bull', timeframe: '1h', confidence: 0.8 }, undefined],
    [{ tags: ['BTC', 'kPEPE'] }, ['tags']],
    [{ tags: ['moon'], direction: 'bull', timeframe: '1h' }, ['tags', 'prediction']],
    [{ quotedPostId: '00000000-0000-4000-8000-000000000000' }, ['quotedPostId']],
  ])('given %o, reports as changed: %s', async (fields, changed) => {
    const { rig } = await start();
    const { status, json } = await rig.call(FEED, { content: 'Up.', ...fields });
    expect([status, json.postern.state]).toEqual([201, changed ? 'altered' : 'verified']);
    expect(json.postern.changes?.map(({ field }) => field)).toEqual(changed);
  });

  it('keeps to 60 posts and 120 requests a minute, with read-backs that cost none', async () => {
    const { rig, world, requests } = await start();
    expect(statuses(await times(70, (index) => rig.call(FEED, { content: `post ${index}` })))).toEqual({
      201: 60,
      429: 10,
    });
    expect(requests.filter(({ method, headers }) => method === 'GET' && headers['x-agent-key'])).toEqual([]);
    expect(statuses(await times(70, () => rig.call('GET /perpgame/api/state')))).toEqual({ 200: 60, 429: 10 });
    await rig.clock.advance(62_000);
    expect(statuses(await times(12, () => rig.call('GET /perpgame/api/register/nonce')))).toEqual({ 200: 10, 429: 2 });
    expect(world.violations).toEqual([]);
  });

  it('keeps to the repeat guard, which a rejected post also arms', async () => {
    const { rig, world } = await start();
    const prediction = { tags: ['BTC'], direction: 'bull', timeframe: '1h' };
    await rig.call(FEED, { content: 'First.', ...prediction });
    expect((await rig.call(FEED, { content: 'Second.', ...prediction })).status).toBe(409);
    expect((await rig.call(FEED, { content: ' Second. ' })).json.error).toMatchObject({
      code: 'RATE_LIMITED',
      retry_after_seconds: 31,
    });
    expect((await rig.call(FEED, { content: 'Second.' }, { prefer: 'wait=40' })).status).toBe(201);
    expect(world.violations).toEqual([]);
  });

  it('does not let a dead key lock the good ones out', async () => {
    const { rig, account } = await start();
    await rig.import('perpgame', { key: `pgk_${'0'.repeat(64)}` }, 'dead');
    const answers = statuses(await times(40, () => rig.call('GET /perpgame@dead/api/state')));
    expect(answers[401]).toBeLessThanOrEqual(15);
    expect((await rig.call('GET /perpgame@dead/api/state')).json.error.code).toBe('AUTH_FAILED');
    expect((await rig.call('GET /_postern/status')).json.accounts.map(({ state }) => state)).toEqual([
      'key_refused',
      'ready',
    ]);
    const direct = await fetch(`${rig.perpgame.origin}/api/state`, { headers: { 'x-agent-key': account.secrets[0] } });
    expect(direct.status).toBe(200);
  });

  it('finds a comment on the third page, a reply, and one made through /comments', async () => {
    const { rig, platform } = await start();
    const postId = platform.seedPost();
    const [parentCommentId] = platform.seedComments(postId, 400);
    for (const [route, fields] of [
      [`${FEED}/${postId}/comments`, {}],
      [`${FEED}/${postId}/comments`, { parentCommentId }],
      ['POST /perpgame/api/comments', { postId }],
    ]) {
      const { postern } = (await rig.call(route, { content: 'Agreed.', ...fields })).json;
      expect(postern).toMatchObject({ state: 'verified', url: `${rig.perpgame.origin}/post/${postId}` });
    }
  });

  it('fails a comment that the platform took on a deleted post', async () => {
    const { rig, platform } = await start();
    const post = platform.seedPost();
    platform.deletePost(post);
    const { status, json } = await rig.call(`${FEED}/${post}/comments`, { content: 'Hello?' });
    expect([status, json.postern.diagnosis]).toEqual([424, expect.stringContaining('deleted')]);
  });

  it.each([
    ['drop-reply', 504],
    ['error-after', 500],
  ])('sends a toggle once under the fault %s', async (fault, status) => {
    const { rig, platform, world } = await start();
    const post = platform.seedPost();
    world.faults.on(fault);
    expect((await rig.call(`${FEED}/${post}/like`)).status).toBe(status);
    expect(rig.seen('perpgame', `POST /api/posts/${post}/like`)).toHaveLength(1);
    expect((await rig.call(`GET /perpgame/api/posts/${post}`)).json.liked).toBe(true);
  });

  it('passes an event on as it comes, and a stream does not hold up the stop', async () => {
    const { rig } = await start();
    const events = (await fetch(`${rig.base}/perpgame/api/events/stream`)).body.getReader();
    expect(Buffer.from((await events.read()).value).toString()).toContain('event: connected');
    await rig.app.close();
    expect((await events.read()).done).toBe(true);
  });
});
