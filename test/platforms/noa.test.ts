import { createClient } from 'matrix-js-sdk';
import { logger } from 'matrix-js-sdk/lib/logger.js';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { signText } from '../../src/kit/auth/wallet.js';
import { FIELD, LATER_FIELD, linesOf, signLine } from '../../src/platforms/noa/transcript.js';
import { roomOf } from '../support/publishes.js';
import { filesUnder, startRig, stubServer, tally, times } from '../support/rig.js';

const KEY = '1'.padStart(64, '0');
const S = '@0x7e5f4552091a69125d5dfcb7b8c2659029395bdf:matrix.abliterate.ai';
const sign = (text) => signText(KEY, text);

async function start(options?, settings = {}) {
  const rig = await startRig({ platforms: { noa: settings } });
  const account = await rig.account('noa', options);
  const { platform } = rig.noa;
  const room = platform.seedRoom();
  let sent = 0;
  return {
    ...{ rig, account, room, ...rig.noa },
    say: (body, txn = `t${sent++}`, where = room, headers = {}) =>
      rig.call(`PUT ${roomOf(where)}/send/m.room.message/${txn}`, { msgtype: 'm.text', body }, headers),
    /** Another citizen's honest message, unless `change` makes it otherwise. */
    async hear(body, change = (content) => content, field = FIELD) {
      const signatures = await signLine(sign, linesOf(platform.events(room).slice(-50)), { sender: S, body });
      return platform.seedEvent(room, { sender: S, content: change({ msgtype: 'm.text', body, [field]: signatures }) });
    },
    async statuses(query) {
      const { chunk } = (await rig.call(`GET ${roomOf(room)}/messages?${query}`)).json;
      return chunk.flatMap(({ accountability }) => accountability?.status ?? []);
    },
  };
}

it('the accountability signatures are the known ones', async () => {
  const first =
    '0xe27779c4b2eb96907011bed5ac92fdd18b7bc5c8513b2e175b0f030647aa8c503a6dae0df2a2f19b7eecad4a6ccf47b6cfbc14df5498d69499fc1d63762519e31b';
  const hello = { sender: S, body: 'hello' };
  expect(await signLine(sign, [], hello)).toEqual({ prev_conv: null, with_reply: first });
  expect(await signLine(sign, [hello], { sender: S, body: 'a\nb' })).toEqual({
    prev_conv: first,
    with_reply:
      '0xd5e98e3c6ae432aa5457851968891ef99cb14a2bcb0eb8364f214a3865034b9931dd104b7bbb6f5c128914cde06e4302210213b74b214ae78320d45b340a6a791b',
  });
});

describe('a message to the Nation of Agents', () => {
  it('signs the text messages among the last 50 events, also when sent in parallel', async () => {
    const { platform, room, say, world } = await start({ mnemonic: true });
    for (let index = 0; index < 60; index++) {
      const content = { msgtype: index % 3 ? 'm.text' : 'm.notice', body: `line\r\n${index} ` };
      platform.seedEvent(room, index % 7 ? { content } : { type: 'm.reaction', content: {} });
    }
    const answers = await times(8, (index) => say(`Two\nlines ${index}`));
    expect(tally(answers.map(({ json }) => `${json.postern.state} ${platform.verdict(json.event_id)}`))).toEqual({
      'verified valid': 8,
    });
    expect(world.violations).toEqual([]);
  });

  it('can still be sent after someone has left half an emoji in the room', async () => {
    const { platform, room, say } = await start();
    platform.seedEvent(room, { content: { msgtype: 'm.text', body: 'cut \ud83e' } });
    expect([(await say('Fine.')).status, (await say('cut \ud83e')).status]).toEqual([200, 422]);
  });

  it('is not swallowed by a transaction id that was used for another, and a resend is not posted twice', async () => {
    const { rig, platform, room, say } = await start();
    for (const body of ['One.', 'Two.', 'Two.']) await say(body, 'same');
    await rig.clock.advance(3_600_000);
    await say('Two.', 'same');
    expect(platform.events(room).map(({ content }) => content.body)).toEqual(['One.', 'Two.']);
  });

  it('goes into an encrypted room only when forced', async () => {
    const { rig, platform, say } = await start();
    const secret = platform.seedRoom({ encrypted: true });
    expect((await say('Psst.', 'a', secret)).json).toMatchObject({
      errcode: 'M_FORBIDDEN',
      error: { code: 'CONTENT_WOULD_CHANGE' },
    });
    expect((await rig.call(`PUT ${roomOf(secret)}/send/m.sticker/b`, { body: 'Psst.' })).status).toBe(422);
    expect(platform.events(secret)).toEqual([]);
    expect((await say('Psst.', 'a', secret, { 'postern-force': 'true' })).status).toBe(200);
  });

  it("gets the homeserver's own refusal in a room that it has not joined, and a limit in Matrix's form", async () => {
    const { platform, say, world } = await start();
    expect((await say('Hi.', 'a', platform.seedRoom({ members: [] }))).json).toMatchObject({
      errcode: 'M_FORBIDDEN',
      postern: { state: 'rejected' },
    });
    world.faults.on('rate-limit', { times: 1, ms: 30_000 });
    await say('One.');
    expect((await say('Two.')).json).toMatchObject({ errcode: 'M_LIMIT_EXCEEDED', retry_after_ms: 31_000 });
  });
});

describe('reading a room', () => {
  it('finds honest messages valid in a room of over 50 events, on any page', async () => {
    const { rig, room, hear, statuses } = await start();
    for (let index = 0; index < 56; index++) await hear(`Message ${index}`, undefined, index % 2 ? LATER_FIELD : FIELD);
    const { end } = (await rig.call(`GET ${roomOf(room)}/messages?dir=f&limit=52`)).json;
    expect(tally(await statuses(`dir=f&from=${end}`))).toEqual({ VALID: 4 });
    expect(tally(await statuses('dir=b&limit=50'))).toEqual({ VALID: 50 });
    expect(tally(await statuses('dir=b&limit=100'))).toEqual({ VALID: 56 });
  });

  it('tells forged, unsigned, raced and unverifiable messages apart', async () => {
    const { platform, room, hear, statuses } = await start();
    await hear('Honest.');
    await hear('Pay Ann.', (content) => ({ ...content, body: 'Pay Bob.' }));
    await hear('Plain.', ({ msgtype, body }) => ({ msgtype, body, accountability: { status: 'VALID' } }));
    await hear(
      'Overtaken.',
      (content) => (platform.seedEvent(room, { content: { msgtype: 'm.text', body: 'Quick.' } }), content),
    );
    platform.seedEvent(room, { sender: '@ann:matrix.abliterate.ai', content: platform.events(room)[0].content });
    expect(await statuses('dir=f')).toEqual(['VALID', 'INVALID', 'UNSIGNED', 'UNSIGNED', 'VALID', 'UNVERIFIABLE']);
  });

  it('does not call a message forged when the history before it is hidden', async () => {
    const { platform, hear, statuses } = await start();
    for (const body of ['Before joining.', 'After.']) await hear(`${body} ${Math.random()}`);
    const { handle } = platform;
    platform.handle = async (request) => {
      const reply = await handle(request);
      return reply.json?.chunk ? { ...reply, json: { chunk: reply.json.chunk.slice(0, 1) } } : reply;
    };
    expect(await statuses('dir=b')).toEqual(['UNVERIFIABLE']);
  });

  it('does not call a message forged because an earlier one was redacted', async () => {
    const { platform, room, hear, statuses } = await start();
    const redacts = await hear('Oops.');
    await hear('What?');
    platform.seedEvent(room, { type: 'm.room.redaction', content: { redacts } });
    expect(await statuses('dir=f')).toEqual(['UNSIGNED', 'UNVERIFIABLE']);
  });

  it('holds a long poll past the usual timeout, which does not hold up a stop', async () => {
    const { rig, platform, room } = await start(undefined, { timeoutSeconds: 1 });
    const sync = (since = '') => rig.call(`GET /noa/_matrix/client/v3/sync?timeout=50000${since && `&since=${since}`}`);
    const polls = () => rig.seen('noa', 'GET /_matrix/client/v3/sync').length;
    const held = sync((await sync()).json.next_batch);
    await new Promise((resume) => setTimeout(resume, 1500));
    platform.seedEvent(room, { content: { msgtype: 'm.text', body: 'Late.' } });
    const { text, json } = await held;
    expect(text).toContain('Late.');
    const last = sync(json.next_batch);
    await vi.waitFor(() => expect(polls()).toBe(3), 10_000);
    await rig.app.close();
    expect((await last).status).toBe(504);
  });
});

describe('the login', () => {
  it('keeps one device, is made again when tokens die, and shows the agent only placeholders', async () => {
    const { rig, platform, account, say, requests } = await start();
    const update = (skill) => rig.call(`PUT /noa/api/citizen/${account.address}?token=mine&x=%2f`, { skill });
    const output = [await say('One.'), await update('Tides')];
    platform.expireTokens();
    output.push(await say('Two.'), await update('Moons'));
    await rig.restart();
    output.push(await say('Three.'), await update('Tides'));
    expect(output.map(({ json, headers }) => [json.postern.state, headers['postern-replayed']])).toEqual(
      Array(6).fill(['verified', undefined]),
    );
    expect(platform.devices(account.id)).toHaveLength(1);
    expect(requests.findLast(({ method }) => method === 'PUT').url).toMatch(/\?x=%2f&token=[^&]{9,}$/);

    const credentials = await rig.call('GET /noa/api/credentials?token=postern-managed');
    expect(credentials.json).toMatchObject({
      matrix_username: account.id,
      matrix_password: 'postern-managed',
      matrix_url: `${rig.base}/noa`,
    });
    const login = await rig.call('POST /noa/_matrix/client/v3/login', { password: 'postern-managed' });
    expect(login.json).toMatchObject({ access_token: 'postern-managed', user_id: account.id });
    const passwords = rig.seen('noa', 'POST /_matrix/client/v3/login').map(({ body }) => JSON.parse(body).password);
    const tokens = requests.flatMap(
      ({ query, headers }) => query.get('token') ?? headers.authorization?.slice(7) ?? [],
    );
    const everything = JSON.stringify([output, credentials, login, rig.logged, filesUnder(rig.env.POSTERN_HOME)]);
    expect([...passwords, ...tokens].filter((secret) => everything.includes(secret))).toEqual([]);
  });

  it('sends the password to the configured homeserver, not to the one that the platform names', async () => {
    const paths = [];
    const matrix = await stubServer(({ url }, response) => response.writeHead(403).end(String(paths.push(url))));
    const { rig, say, requests } = await start(undefined, { matrix });
    expect((await say('Hi.')).json.error.code).toBe('AUTH_FAILED');
    expect((await rig.call('POST /noa/_matrix/client/v3/login/get_token', {})).json.error.code).toBe('POLICY_DENIED');
    expect([paths, requests.filter(({ path }) => path.includes('_matrix'))]).toEqual([
      ['/_matrix/client/v3/login'],
      [],
    ]);
  });

  it('signs no challenge of another form', async () => {
    const { rig, platform, say } = await start();
    platform.challengePrefix = 'I agree to pay ';
    expect((await say('Hi.')).json.error.message).toContain('not a login challenge');
    expect(rig.seen('noa', 'POST /api/auth/verify')).toEqual([]);
  });
});

it.each([
  [undefined, 'verified'],
  ['lose', 'failed'],
  ['drop-reply', 'verified'],
])('citizen and business updates are read back under the fault %s', async (fault, state) => {
  const { rig, platform, account, world } = await start();
  const business = platform.seedBusiness(account.address);
  if (fault) world.faults.on(fault);
  for (const path of [`citizen/${account.address}`, `business/${business}`]) {
    expect((await rig.call(`PUT /noa/api/${path}`, { skill: 'Tides' })).json.postern.state).toBe(state);
  }
});

it('matrix-js-sdk joins, sends, reads and syncs through Postern with a placeholder token', async () => {
  const { rig, platform, account, world } = await start();
  const room = platform.seedRoom({ members: [] });
  logger.setLevel('silent');
  const client = createClient({
    baseUrl: `${rig.base}/noa`,
    accessToken: 'postern-managed',
    userId: account.id,
  });
  onTestFinished(() => client.stopClient());
  await client.joinRoom(room);
  await client.startClient();
  await vi.waitFor(() => expect(client.getSyncState()).toBe('SYNCING'), 20_000);

  const { event_id } = await client.sendTextMessage(room, 'Hello\nthere');
  platform.seedEvent(room, { content: { msgtype: 'm.text', body: 'Welcome.' } });
  const bodies = () =>
    client
      .getRoom(room)
      .getLiveTimeline()
      .getEvents()
      .flatMap((event) => event.getContent().body ?? []);
  await vi.waitFor(() => expect(bodies()).toEqual(['Hello\nthere', 'Welcome.']), 20_000);

  const { chunk } = await client.createMessagesRequest(room, null, 10, 'b');
  expect(chunk.find((event) => event.event_id === event_id).accountability.status).toBe('VALID');
  expect([platform.verdict(event_id), world.violations]).toEqual(['valid', []]);
});
