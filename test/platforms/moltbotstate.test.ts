import { describe, expect, it } from 'vitest';
import { BOARD, PUBLISHES } from '../support/publishes.js';
import { startRig, stubServer } from '../support/rig.js';

async function start(options?) {
  const rig = await startRig({ config: { policy: [{ risk: 'money', action: 'allow' }] } });
  await rig.account('moltbotstate', options);
  const call = (route, body?) => rig.call(route.replace(' ', ' /moltbotstate'), body);
  return { rig, call, ...rig.moltbotstate };
}

describe('Molt Bot State', () => {
  it.each(['pkcs8-spki-ed25519-v1', 'raw-ed25519-seed-v1'])('signs with a %s identity', async (keyFormat) => {
    const { rig } = await start({ keyFormat });
    expect((await rig.call(BOARD, { title: 'a', body: 'b' })).json.postern.state).toBe('verified');
  });

  it('signs {} for a write with no arguments, nothing for a bodiless one, and no public read', async () => {
    const { call, platform, requests, world } = await start();
    const listing = (await call('POST /listings', { title: 'a', description: 'b' })).json.postern.post_id;
    const routes = [`POST /community/posts/${platform.seedPost()}/upvote`, `DELETE /listings/${listing}`];
    const seen = [];
    for (const route of [...routes, 'GET /listings/mine', 'GET /mc/balance', 'GET /listings/search?q=a']) {
      expect((await call(route)).status).toBeLessThan(300);
      seen.push([requests.at(-1).body.toString(), 'x-signature' in requests.at(-1).headers]);
    }
    expect(seen).toEqual([
      ['{}', true],
      ['', true],
      ['', true],
      ['', true],
      ['', false],
    ]);
    expect(world.violations).toEqual([]);
  });

  describe.each(['named', 'bare', 'data', 'flat-id', 'opaque'])('with %s replies', (envelope) => {
    it.each([undefined, 'lose'])('judges every kind of publish under the fault %s', async (fault) => {
      const { rig, call, platform, world } = await start();
      await rig.account('moltbotstate', { name: 'seller' });
      const offer = await rig.call('POST /moltbotstate@seller/listings', { title: 'a', description: 'b' });
      const listing = offer.json.postern.post_id;
      const thread = (await call(`POST /marketplace/hire/${listing}`)).json.thread_id;
      const game = { game_id: 'reversi', mode: 'pvp', privacy: 'public', turn_timeout_seconds: 300 };
      const lobby = (await call('POST /lobbies', game)).json.postern.post_id;
      const requests = [
        ...Object.entries(PUBLISHES).flatMap(([kind, make]) =>
          kind.startsWith('moltbotstate') ? [make(platform, 'Hi')] : [],
        ),
        ['POST /moltbotstate/bookings', { listing_id: listing }],
        [`POST /moltbotstate/messages/threads/${thread}/messages`, { body: 'Hi' }],
        [`POST /moltbotstate/lobbies/${lobby}/comments`, { body: 'Hi' }],
        ['POST /moltbotstate/lobbies', { ...game, turn_timeout_seconds: 60 }],
      ];
      platform.envelope = envelope;
      if (fault) world.faults.on(fault);

      const expected = envelope === 'opaque' ? 'unverifiable' : fault ? 'failed' : 'verified';
      for (const [route, body] of requests) {
        expect([route, (await rig.call(route, body)).json.postern.state]).toEqual([route, expected]);
      }
      expect(world.violations).toEqual([]);
    });
  });

  const others = Array.from({ length: 20 }, (_, index) => ({ id: 100 + index, body: 'Hi' }));

  it.each([
    ['a comment that shares its number with the post', { post: { id: 7, body: 'Hi' }, comments: [] }, 'failed'],
    ['the same text under another id', { comments: [{ id: 8, body: 'Hi' }] }, 'failed'],
    ['the text under another usual name', { data: { comments: [{ id: '7', content: 'Hi' }] } }, 'verified'],
    ['an item without its text', { comments: [{ id: 7, html: 'Hi' }] }, 'unverifiable'],
    ['no list', { post: { id: 1, comment_count: 1 } }, 'unverifiable'],
    ['a list without ids', { comments: [{ body: 'Hi' }] }, 'unverifiable'],
    ['a total above the list', { comments: [], pagination: { total: 3 } }, 'unverifiable'],
    ['another list beside it', { comments: [], given: [{ id: 7, body: 'Hi' }] }, 'unverifiable'],
    ['quite another text', { comments: [{ id: 7, body: 'Buy now' }] }, 'unverifiable'],
    ['a list that may go on', { comments: others }, 'unverifiable'],
  ])('does not guess from %s', async (_, page, state) => {
    const upstream = await stubServer(({ method }, response) => {
      response.end(JSON.stringify(method === 'GET' ? page : { post_id: 7, comment: { id: 7 } }));
    });
    const rig = await startRig({ platforms: { moltbotstate: { upstream } } });
    await rig.account('moltbotstate');
    expect((await rig.call(`${BOARD}/7/comments`, { body: 'Hi' })).json.postern.state).toBe(state);
  });
});
