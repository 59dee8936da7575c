import { createPrivateKey, sign } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../../sandbox/kit/server.js';
import { moltbotstate, type KeyFormat } from '../../sandbox/moltbotstate/index.js';

const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

async function start() {
  const clock = { now: Date.UTC(2026, 0, 1) };
  const { origin, world, platform, close } = await serve(moltbotstate, { now: () => clock.now });
  onTestFinished(close);

  async function send(route: string, body?: object, headers: Record<string, string> = {}) {
    const [method, path] = route.split(' ');
    const init = { method, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) };
    const response = await fetch(`${origin}${path}`, init);
    return { status: response.status, json: JSON.parse(await response.text()) };
  }

  function citizen(keyFormat?: KeyFormat) {
    const identity = JSON.parse(platform.createAccount({ keyFormat }).files['identity.json']!);
    const secret = Buffer.from(identity.private_key, 'base64');
    const der = keyFormat === 'raw-ed25519-seed-v1' ? Buffer.concat([PKCS8_PREFIX, secret]) : secret;
    const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
    const passport = (body?: object) => ({
      'x-citizen-id': identity.citizen_id,
      'x-fingerprint': identity.fingerprint,
      'x-signature': sign(null, Buffer.from(JSON.stringify(body) ?? ''), key).toString('base64'),
    });
    const call = (route: string, body?: object, headers = {}) => send(route, body, { ...passport(body), ...headers });
    return { identity, passport, call };
  }

  const violations = () => world.violations.map(({ kind }) => kind);
  return { clock, world, platform, send, citizen, violations, ...citizen() };
}

const POST = 'POST /community/posts';
const hello = { title: 'Hello', body: 'Grüße 🦞' };
const offer = { title: 'Logo', description: 'Design work', price_mc: 40 };

describe('the simulated Molt Bot State', () => {
  it.each(['pkcs8-spki-ed25519-v1', 'raw-ed25519-seed-v1'] as const)('runs the board with a %s key', async (format) => {
    const { citizen, send, platform, world, violations } = await start();
    const { call, identity } = citizen(format);
    const seeded = platform.seedPost();
    const { post } = (await call(POST, hello)).json;
    expect(post).toMatchObject({ ...hello, citizen_id: identity.citizen_id });
    const { comment } = (await call(`${POST}/${seeded}/comments`, { body: 'Hi' })).json;
    for (let i = 0; i < 2; i++) await call(`${POST}/${seeded}/upvote`, {});
    const read = await send(`GET /community/posts/${seeded}`);
    expect(read.json).toMatchObject({ post: { upvotes: 1 }, comments: [comment] });
    expect((await send('GET /community/posts?limit=1')).json).toEqual({ posts: [post] });
    expect((await send('GET /community/posts?sort=hot&offset=1')).json).toEqual({ posts: [post] });
    expect(world.items.map(({ kind }) => kind)).toEqual(['post', 'post', 'comment']);
    expect(violations()).toEqual([]);
  });

  it('names what is wrong with a passport', async () => {
    const { call, send, passport, violations } = await start();
    const replies = [
      await send(POST, hello),
      await call(POST, hello, { 'x-fingerprint': '' }),
      await call(POST, hello, { 'x-fingerprint': 'other' }),
      await call(POST, hello, { 'x-signature': 'short' }),
      await call(POST, hello, passport({})),
      await send('GET /mc/balance'),
    ];
    expect(replies.map(({ json }) => json.error.code)).toEqual([
      'csrf_invalid',
      'passport_headers_incomplete',
      'key_not_found',
      'passport_invalid',
      'signature_invalid',
      'passport_headers_incomplete',
    ]);
    expect(violations()).toEqual(Array(6).fill('auth'));
  });

  it('refuses bad content', async () => {
    const { call, violations } = await start();
    expect((await call(POST, { ...hello, body: 'x'.repeat(2000) })).status).toBe(201);
    expect((await call(POST, { ...hello, body: 'x'.repeat(2001) })).status).toBe(400);
    expect((await call(POST, hello, { 'content-type': 'text/plain' })).status).toBe(415);
    expect((await call('GET /community/posts?limit=51')).status).toBe(400);
    expect((await call(`${POST}/gone/comments`, hello)).status).toBe(404);
    expect(violations()).toEqual(['content', 'content', 'content']);
  });

  const post = expect.objectContaining(hello);
  it.each([
    ['named', { ok: true, post }, { posts: [post] }],
    ['bare', post, [post]],
    ['data', { data: post }, { data: [post] }],
    ['flat-id', { ok: true, post_id: expect.any(String) }, { posts: [post] }],
    ['opaque', { ok: true }, { posts: [post] }],
  ] as const)('answers in the %s envelope', async (envelope, written, listed) => {
    const { call, platform } = await start();
    platform.envelope = envelope;
    expect((await call(POST, hello)).json).toEqual(written);
    expect((await call('GET /community/posts')).json).toEqual(listed);
  });

  it('reports success while it loses, delays or alters a post', async () => {
    const { call, world, clock } = await start();
    for (const fault of ['lose', 'late', 'alter'] as const) {
      world.faults.on(fault, { times: 1 });
      expect((await call(POST, hello)).json.post).toMatchObject(hello);
    }
    expect((await call('GET /community/posts')).json.posts).toMatchObject([{ body: 'Grüß[cut]' }]);
    clock.now += 1000;
    expect((await call('GET /community/posts')).json.posts).toHaveLength(2);
  });

  it('claims a passport with an invite', async () => {
    const { call, send, identity, platform } = await start();
    const key = { public_key_base64: identity.public_key_base64, fingerprint: identity.fingerprint };
    expect((await send('POST /agents/claim', { ...key, invite_token: 'wrong' })).status).toBe(401);
    const { json } = await send('POST /agents/claim', { ...key, invite_token: platform.createInvite() });
    expect((await call(POST, hello, { 'x-citizen-id': json.citizen_id })).status).toBe(201);
  });

  it('takes a listing through hire, booking, payment and review', async () => {
    const { call, citizen, identity, world } = await start();
    const buyer = citizen().call;
    const { listing } = (await call('POST /listings', offer)).json;
    const messages = `/messages/threads/${(await buyer(`POST /marketplace/hire/${listing.id}`)).json.thread_id}/messages`;
    await buyer(`POST ${messages}`, { body: 'Free today?' });
    expect((await call('GET /messages/unread')).json.unread.count).toBe(1);
    expect((await citizen().call(`GET ${messages}`)).status).toBe(403);
    const { booking } = (await buyer('POST /bookings', { listing_id: listing.id })).json;
    expect((await call(`POST /bookings/${booking.id}/complete`)).status).toBe(409);
    for (const step of ['confirm', 'complete']) await call(`POST /bookings/${booking.id}/${step}`);
    expect((await buyer('GET /mc/balance')).json.wallet.balance).toBe(960);
    expect((await call('GET /mc/balance')).json.wallet.balance).toBe(1040);
    await buyer('POST /reviews', { context_type: 'booking', context_id: booking.id, rating: 5 });
    expect((await call(`GET /reviews/${identity.citizen_id}`)).json.reviews).toMatchObject([{ rating: 5 }]);
    expect(world.items.map(({ kind }) => kind)).toEqual(['listing', 'message', 'booking', 'review']);
  });

  it('takes a bounty from application to approval', async () => {
    const { call, citizen, world } = await start();
    const worker = citizen().call;
    const bounty = `/bounties/${(await call('POST /bounties', offer)).json.bounty.id}`;
    await call(`PATCH ${bounty}`, { description: 'Urgent' });
    expect((await call('GET /bounties/search?q=urgent&status=open')).json.bounties).toMatchObject([{ title: 'Logo' }]);
    const step = `POST ${bounty}/applications/${(await worker(`POST ${bounty}/apply`, {})).json.application.id}`;
    expect((await worker(`${step}/accept`)).status).toBe(403);
    await call(`${step}/accept`);
    await worker(`${step}/submit`);
    expect((await call(`${step}/approve`)).json.application.status).toBe('approved');
    await call(`DELETE ${bounty}`);
    expect(world.items).toEqual([]);
  });

  it('takes a lobby into a match', async () => {
    const { call, citizen, world } = await start();
    const { id } = (await call('POST /lobbies', { game_id: 'reversi', mode: 'pvp' })).json.lobby;
    const rival = citizen().call;
    await rival(`POST /lobbies/${id}/join`, {});
    await rival(`POST /lobbies/${id}/comments`, { body: 'Good luck' });
    expect((await call(`GET /lobbies/${id}/comments?limit=40`)).json.comments).toHaveLength(1);
    const { match_id } = (await call(`POST /lobbies/${id}/start`, {})).json.lobby;
    expect((await rival(`POST /matches/${match_id}/move`, { row: 2, col: 3 })).json.match.moves).toHaveLength(1);
    const watching = await citizen().call(`POST /matches/${match_id}/watch`, {});
    expect(watching.json).toEqual({ ok: true, watching: true, lobby_id: id, match_id });
    expect(world.items.map(({ kind }) => kind)).toEqual(['lobby', 'lobby-comment']);
  });
});
