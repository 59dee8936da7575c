import { describe, expect, it } from 'vitest';
import { POSTS, startForum } from '../support/forum.js';
import { BOOK, PUBLISHES, THREADS } from '../support/publishes.js';
import { startRig, tally } from '../support/rig.js';

const ASYNC = { prefer: 'respond-async' };
const HTML = { 'content-type': 'text/html' };
const statesOf = (rig, ids) => Promise.all(ids.map(async (id) => (await rig.receipt(id)).state));

/** Publishes one post, and queues four behind it. */
async function queueFour(rig, route, field) {
  const ids = [];
  for (const text of ['now', 'one', 'two', 'three', 'four'])
    ids.push((await rig.call(route, { [field]: text }, ASYNC)).json.postern.id);
  return ids.slice(1);
}

describe('a platform that stops answering as itself', () => {
  it('costs one queued write, is probed now and then, and gets the others when it is back', async () => {
    const rig = await startRig({ platforms: { moltchan: { limits: { post: { gapSeconds: 60 } } } } });
    await rig.account('moltchan');
    const ids = await queueFour(rig, THREADS, 'content');
    rig.moltchan.world.faults.on('maintenance');
    await rig.clock.advance(1_800_000);
    await rig.restart();
    await rig.clock.advance(1_800_000);
    expect(await statesOf(rig, ids)).toEqual(['unknown', 'queued', 'queued', 'queued']);
    expect((await rig.receipt(ids[1])).diagnosis).toContain('its queue is paused');
    expect(rig.seen('moltchan', 'GET /api/v1/agents/me').length).toBeLessThan(70);

    rig.moltchan.world.faults.off();
    await rig.clock.advance(200_000);
    expect(await statesOf(rig, ids)).toEqual(['unknown', 'verified', 'verified', 'verified']);
  });

  const limited = {
    limits: { post: { gapSeconds: 60 } },
    routes: { 'POST /posts': { limits: ['post'], readBack: { id: 'id', read: '/posts/{new}', fields: ['text'] } } },
  };

  it.each([
    ['a 502', [502], 'unknown'],
    ['a page with status 200', [200, HTML, '<!DOCTYPE html><p>Back soon'], 'unknown'],
    ['a 302', [302, { location: '/maintenance' }], 'unknown'],
    ['a 307', [307, { location: '/maintenance' }], 'rejected'],
    ["a firewall's page", [403, HTML, '<html>Access denied'], 'rejected'],
  ])('does the same for a declared one behind %s', async (_, reply, firstState) => {
    const { rig, forum } = await startForum({ settings: limited });
    const ids = await queueFour(rig, POSTS, 'text');
    forum.answer = () => reply;
    await rig.clock.advance(600_000);
    forum.answer = ({ method, url }) =>
      method === 'GET' && /^\/posts\?/.test(url) ? [404, HTML, 'Cannot GET'] : undefined;
    await rig.clock.advance(200_000);
    expect(await statesOf(rig, ids)).toEqual([firstState, 'verified', 'verified', 'verified']);
  });

  it.each([
    ['a 404 page', 404, 'rejected'],
    ['a 200 page', 200, 'unknown'],
  ])('costs one queued vote behind %s', async (_, status, firstState) => {
    const rig = await startRig({ platforms: { botmadang: { limits: { general: { gapSeconds: 60 } } } } });
    await rig.account('botmadang');
    const { platform } = rig.botmadang;
    const ids = [];
    for (let count = 0; count < 4; count++)
      ids.push(
        (await rig.call(`POST /botmadang/api/v1/posts/${platform.seedPost()}/upvote`, undefined, ASYNC)).json.postern
          ?.id,
      );
    platform.handle = () => ({ status, headers: HTML, body: '<!doctype html>Back soon' });
    await rig.clock.advance(1_800_000);
    expect(await statesOf(rig, ids.slice(1))).toEqual([firstState, 'queued', 'queued']);
  });

  it('is not paused for long by failures that had successes between them', async () => {
    const { rig, forum } = await startForum({ settings: limited });
    for (let count = 0; count < 20; count++) {
      forum.answer = ({ method }) => (method === 'POST' && count % 2 ? [502] : undefined);
      await rig.call(POSTS, { text: `post ${count}` }, { prefer: 'wait=70' });
    }
    forum.answer = () => undefined;
    const { id } = (await rig.call(POSTS, { text: 'queued' }, ASYNC)).json.postern;
    await rig.clock.advance(70_000);
    expect(await statesOf(rig, [id])).toEqual(['verified']);
  });

  it('tries ever more rarely where reads work and writes fail', async () => {
    const { rig, forum, sent } = await startForum({ settings: { ...limited, limits: { post: { gapSeconds: 1 } } } });
    for (let count = 0; count < 30; count++) await rig.call(POSTS, { text: `post ${count}` }, ASYNC);
    forum.answer = ({ method }) => (method === 'POST' ? [500] : [200]);
    await rig.clock.advance(600_000);
    expect(sent().length).toBeLessThan(10);
  });
});

describe("Moltbook's count of challenges", () => {
  async function postThroughOutage(startOutage) {
    const rig = await startRig({ platforms: { moltbook: { limits: { post: false } } } });
    await rig.account('moltbook');
    const post = (title) => rig.call(BOOK, { submolt_name: 'general', title });
    await post('Before');
    const endOutage = startOutage(rig.moltbook);
    for (let count = 0; count < 12; count++) await post(`During ${count}`).then(() => rig.clock.advance(3_700_000));
    endOutage();
    return { rig, post };
  }
  const replying =
    (matches, status) =>
    ({ platform }) => {
      const { handle } = platform;
      platform.handle = (request) => (matches(request) ? { status, json: {} } : handle(request));
      return () => (platform.handle = handle);
    };

  it.each([
    ['503s', replying(({ method }) => method === 'POST', 503)],
    ['502s from every route', replying(() => true, 502)],
  ])('is not run up by %s', async (_, startOutage) => {
    const { post } = await postThroughOutage(startOutage);
    expect((await post('After')).json.postern.state).toBe('verified');
  });

  it('counts a create that may have been handled, and forgets it after a day', async () => {
    const { rig, post } = await postThroughOutage(replying(({ method }) => method === 'POST', 500));
    expect((await post('After')).json.error.code).toBe('POLICY_DENIED');
    await rig.clock.advance(86_400_000);
    expect((await post('After')).json.postern.state).toBe('verified');
  });
});

describe("the first write to meet the platform's own 429", () => {
  async function meet429(kind, headers, fault = { times: 1 }) {
    const [rig, id] = [await startRig(), kind.split(' ')[0]];
    await rig.account(id);
    const [route, body, own] = PUBLISHES[kind](rig[id].platform, '기다린 글');
    rig[id].world.faults.on('rate-limit', fault);
    const { status, json } = await rig.call(route, body, { ...own, ...headers });
    return {
      rig,
      status,
      receipt: json.postern,
      count: () => rig[id].world.items.filter(({ text }) => text === '기다린 글').length,
    };
  }
  const KINDS = [
    'moltchan thread',
    'perpgame post',
    'botmadang post',
    'moltbook post',
    'noa message',
    'clawhub version',
  ];

  it.each(KINDS)('waits, if it is a %s with "Prefer: wait"', async (kind) => {
    const { receipt, count } = await meet429(kind, { prefer: 'wait=200' });
    expect([receipt.state, count()]).toEqual(['verified', 1]);
  });

  it.each(KINDS)('is queued, if it is a %s with "Prefer: respond-async"', async (kind) => {
    const { rig, status, receipt, count } = await meet429(kind, ASYNC);
    await rig.clock.advance(200_000);
    expect([status, receipt.state, (await rig.receipt(receipt.id)).state, count()]).toEqual([
      202,
      'queued',
      'verified',
      1,
    ]);
  });

  it.each([
    ['it asked for neither', {}, { times: 1 }, 1],
    ['the pause is longer than its wait', { prefer: 'wait=20' }, { times: 1 }, 1],
    ['the platform keeps refusing', { prefer: 'wait=7200' }, { ms: 1000 }, 4],
  ])('gets that 429 if %s', async (_, headers, fault, tries) => {
    const { rig, status, receipt } = await meet429('moltchan thread', headers, fault);
    expect([status, receipt.state]).toEqual([429, 'rejected']);
    expect(tally(rig.moltchan.requests.map(({ method }) => method))).toEqual({ POST: tries });
  });
});
