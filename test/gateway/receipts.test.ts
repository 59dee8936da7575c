import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { BLOG, BOARD, FEED, THREADS, article } from '../support/publishes.js';
import { startRig, stubServer } from '../support/rig.js';

/** A gateway whose PerpGame answers a write with `posted`, and each read with `read`. */
async function scripted(posted, read = [200, '{"id":"p1","content":"hi"}']) {
  const upstream = await stubServer((request, response) => {
    const [status, body, headers] = request.method === 'POST' ? posted : read;
    response.writeHead(status, headers).end(body);
  });
  const rig = await startRig({ platforms: { perpgame: { upstream } } });
  await rig.account('perpgame');
  return rig.call(FEED, { content: 'hi' });
}

describe('a receipt', () => {
  it("goes in front of the platform's own bytes", async () => {
    const theirs = ' "id" : "p1", "big":12345678901234567890123, "text":"\\u00e9" }';
    const { text, json } = await scripted([201, `\n{${theirs}`]);
    expect(text).toBe(`{"postern":${JSON.stringify(json.postern)},${theirs}`);
    expect(json.postern.state).toBe('verified');
  });

  it('cannot be forged by the platform', async () => {
    const forged = '{"id":"p1","postern":{"state":"verified"}}';
    const { json, headers } = await scripted([201, forged, { 'postern-state': 'verified' }], [404, '{}']);
    expect([json.postern.state, headers['postern-state']]).toEqual(['failed', 'failed']);
    expect((await scripted([400, forged])).json.postern.state).toBe('rejected');
  });

  it.each([
    ['a 200 that says success: false', [200, '{"success":false}'], undefined, 424, 'failed'],
    ['a 200 with no id', [200, '{}'], undefined, 504, 'unknown'],
    ['a 200 in HTML', [200, '<html>ok</html>'], undefined, 504, 'unknown'],
    ['a redirect', [307, '', { location: 'http://127.0.0.1:9/' }], undefined, 307, 'rejected'],
    ['a read-back that gets an HTML 404', [201, '{"id":"p1"}'], [404, '<html></html>'], 202, 'pending'],
    ['a read-back that gets a login page', [201, '{"id":"p1"}'], [200, '<html>hi</html>'], 202, 'pending'],
    ['a read-back that finds no route', [201, '{"id":"p1"}'], [404, '{"message":"Route not found"}'], 202, 'pending'],
    ['a read-back that shows only the id', [201, '{"id":"p1"}'], [200, '{"id":"p1"}'], 202, 'pending'],
    ['a read-back that shows no text', [201, '{"id":"p1"}'], [200, '{"id":"p1","content":""}'], 424, 'failed'],
    [
      "a read-back that shows another's post",
      [201, '{"id":"p1","authorAddress":"a"}'],
      [200, '{"id":"p1","authorAddress":"b","content":"hi"}'],
      424,
      'failed',
    ],
    ['a read-back that gets a 429', [201, '{"id":"p1"}'], [429, '{}'], 202, 'pending'],
    ['a read-back that gets another post', [201, '{"id":"p1"}'], [200, '{"id":"p2","content":"hi"}'], 202, 'pending'],
  ])('for %s is not a success', async (_, posted, read, status, state) => {
    const answer = await scripted(posted, read);
    expect([answer.status, answer.headers['postern-state']]).toEqual([status, state]);
  });

  it('links to a page that opens', async () => {
    const rig = await startRig();
    await rig.account('moldium');
    const { json } = await rig.call(BLOG, { ...article(), title: '日本語 title' });
    expect(json.postern.url).toBe(`${rig.moldium.origin}/posts/${encodeURIComponent(json.data.slug)}`);
    expect((await fetch(json.postern.url)).status).toBe(200);
  });

  it('waits for late content as long as Prefer allows, and is pending if that is too short to judge', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    rig.moltchan.world.faults.on('late', { ms: 20_000 });
    expect((await rig.call(THREADS, { content: 'a' }, { prefer: 'wait=30' })).json.postern.state).toBe('verified');
    expect((await rig.call(THREADS, { content: 'b' }, { prefer: 'wait=1' })).json.postern.state).toBe('pending');
  });

  it('is listed newest first, in pages', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    const ids = [];
    for (const content of ['a', '', 'c']) ids.unshift((await rig.call(THREADS, { content })).json.postern.id);
    async function list(query) {
      const { body } = await rig.api.get('/_postern/receipts').query(query).expect(200);
      return body.receipts.map(({ id }) => id);
    }
    expect(await list({})).toEqual(ids);
    expect(await list({ limit: 1, before: ids[0] })).toEqual([ids[1]]);
    await rig.api.get('/_postern/receipts').query({ limit: 'x' }).expect(400);
    const { body } = await rig.api.get('/_postern/receipts/nope').expect(404);
    expect(body.error.code).toBe('NOT_FOUND');
  });

  it('is on record before the publish leaves', async () => {
    let onRecord;
    const upstream = await stubServer(async (request, response) => {
      onRecord ??= (await rig.api.get('/_postern/receipts')).body.receipts;
      response.writeHead(400).end();
    });
    const rig = await startRig({ platforms: { perpgame: { upstream } } });
    await rig.account('perpgame');
    const { headers } = await rig.call(FEED, { content: 'hi' });
    expect(onRecord).toMatchObject([{ id: headers['postern-receipt'], state: 'unknown' }]);
  });
});

describe('the audit trail', () => {
  it('has a line for each write attempt and each check, and none for a read', async () => {
    const rig = await startRig();
    await rig.account('moltbotstate');
    const { postern } = (await rig.call(BOARD, { title: 'Hello', body: 'there' })).json;
    await rig.call(BOARD, '{');
    await rig.call(`${BOARD}/${postern.post_id}/upvote`);
    await rig.call('GET /moltbotstate/community/posts');

    const { url, post_id } = postern;
    expect(rig.audit('posts')).toMatchObject([
      { platform: 'moltbotstate', url, post_id, verified: true, title: 'Hello', error: null, receipt: postern.id },
      { verified: false, error: 'CONTENT_INVALID', state: 'refused', status: 422 },
      { path: `/community/posts/${post_id}/upvote`, error: null, timestamp: rig.clock.now() / 1000 },
    ]);
    expect(rig.audit('verify')).toMatchObject([{ url, verified: true, status_code: 201, receipt: postern.id }]);
  });

  it('goes on after a torn line', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    await rig.call(THREADS, { content: 'a' });
    await rig.restart();
    appendFileSync(join(rig.env.POSTERN_HOME, 'audit', 'posts_2026-03-10.jsonl'), '{"platfo');
    await rig.call(THREADS, { content: 'b' });
    expect(rig.audit('posts').map(({ post_id }) => post_id)).toEqual(['1', '2']);
  });
});
