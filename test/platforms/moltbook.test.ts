import { describe, expect, it } from 'vitest';
import { BOOK } from '../support/publishes.js';
import { startRig } from '../support/rig.js';

async function start(options = { trusted: false }, settings = {}) {
  const rig = await startRig({ platforms: { moltbook: settings } });
  const account = await rig.account('moltbook', options);
  const { platform } = rig.moltbook;
  const thread = platform.seedPost();
  return {
    ...{ rig, account, thread, ...rig.moltbook },
    post: (content = 'Words.') => rig.call(BOOK, { submolt_name: 'general', title: 'A title', content }),
    comment: (content, headers = {}, parent_id?) =>
      rig.call(`${BOOK}/${thread}/comments`, { content, parent_id }, { prefer: 'wait=25', ...headers }),
    answer: ({ challenge: { verification_code } }, answer = platform.answerTo(verification_code)) =>
      rig.call('POST /moltbook/api/v1/verify', { verification_code, answer }),
  };
}

describe("Moltbook's challenge", () => {
  it.each([
    ['nested', 'iso'],
    ['root', 'postgres'],
  ])(
    'is put up front when %s with an %s deadline, and its answer settles the receipt',
    async (challengeShape, expiryFormat) => {
      const { rig, platform, post, answer, world } = await start();
      Object.assign(platform, { challengeShape, expiryFormat });
      const { status, json } = await post();
      expect([status, ...Object.keys(json.postern).slice(0, 4)]).toEqual([
        202,
        'id',
        'state',
        'published',
        'challenge',
      ]);
      expect(json.postern).toMatchObject({
        state: 'needs_action',
        challenge: { text: expect.any(String), expires_at: '2026-03-10T12:22:00.000Z' },
      });
      await rig.clock.advance(200_000);
      await rig.restart();
      expect((await post()).json.postern.challenge).toEqual(json.postern.challenge);
      expect(rig.seen('moltbook', 'POST /api/v1/verify')).toEqual([]);

      const settled = await answer(json.postern);
      expect([settled.status, settled.json.success]).toEqual([200, true]);
      expect(settled.json.postern).toMatchObject({
        id: json.postern.id,
        state: 'verified',
        url: expect.stringContaining('/post/'),
      });
      expect(world.violations).toEqual([]);
    },
  );

  it('fails the post when it is answered wrongly, and is not spent on a malformed answer', async () => {
    const { post, answer } = await start();
    const { postern } = (await post()).json;
    expect((await answer(postern, 'fifteen')).json.error.code).toBe('CONTENT_INVALID');
    const wrong = await answer(postern, '-9999.00');
    expect([wrong.status, wrong.json.postern.id, wrong.json.postern.state]).toEqual([400, postern.id, 'failed']);
  });

  it('fails the post when it expires', async () => {
    const { rig, post } = await start();
    const { id } = (await post()).json.postern;
    await rig.clock.advance(600_000);
    expect(await rig.receipt(id)).toMatchObject({
      state: 'failed',
      diagnosis: expect.stringContaining('expired unanswered'),
    });
  });

  it('leaves a comment pending while its status lags', async () => {
    const { rig, platform, comment, answer } = await start();
    platform.statusLagMs = 60_000;
    const { status, json } = await answer((await comment('Yes.')).json.postern);
    expect([status, json.postern.state]).toEqual([202, 'pending']);
    await rig.clock.advance(120_000);
    expect((await rig.receipt(json.postern.id)).state).toBe('verified');
  });

  it('does not make spam published', async () => {
    const { platform, post, answer } = await start();
    const { postern } = (await post()).json;
    platform.markSpam(postern.post_id);
    const { status, json } = await answer(postern);
    expect([status, json.postern.diagnosis]).toEqual([424, expect.stringContaining('spam')]);
  });

  it('never adds up to a suspension, however long an agent ignores it', async () => {
    const { rig, platform, account, comment } = await start();
    const codes = [];
    for (let turn = 0; turn < 40; turn++) {
      codes.push((await comment(`Comment ${turn}.`)).headers['postern-error'] ?? 'sent');
      await rig.clock.advance(600_000);
      if (turn === 7) await rig.restart();
    }
    expect([codes.filter((code) => code === 'sent').length, codes[5], codes.at(-1)]).toEqual([
      9,
      'RATE_LIMITED',
      'POLICY_DENIED',
    ]);
    await rig.call('GET /moltbook/api/v1/home');
    expect(platform.agent(account.id)).toEqual({ suspendedUntil: 0, failuresInARow: 9 });
  });

  it('is counted even where it cannot be found in the reply', async () => {
    const { platform, comment } = await start();
    const { handle } = platform;
    platform.handle = async (request) => {
      const reply = await handle(request);
      delete reply.json?.comment?.verification;
      return reply;
    };
    const statuses = [];
    for (let turn = 0; turn < 6; turn++)
      statuses.push((await comment(`Comment ${turn}.`, { prefer: 'wait=21' })).status);
    expect(statuses.at(-1)).toBe(429);
  });

  it('can still be passed after a 400 that did not spend it', async () => {
    const { platform, post, answer } = await start();
    const { postern } = (await post()).json;
    const { handle } = platform;
    platform.handle = () => ((platform.handle = handle), { status: 400, json: { message: 'Validation failed' } });
    await answer(postern);
    expect((await answer(postern)).json.postern.state).toBe('verified');
  });

  it('ends the pause once one is answered', async () => {
    const { comment, answer } = await start();
    const open = [];
    for (let turn = 0; turn < 5; turn++) open.push((await comment(`Comment ${turn}.`)).json.postern);
    expect((await comment('One more.')).status).toBe(429);
    await answer(open.at(-1));
    expect((await comment('One more.')).status).toBe(202);
  });
});

describe('Moltbook', () => {
  it.each([
    [0, '7201', '61'],
    [90_000, '1801', '21'],
  ])('holds an agent that is %s s old to its gaps', async (ageSeconds, posts, comments) => {
    const { post, comment } = await start({ ageSeconds });
    await post('One.');
    await comment('One.');
    const waits = [await post('Two.'), await comment('Two.', { prefer: '' })].map(
      ({ headers }) => headers['retry-after'],
    );
    expect(waits).toEqual([posts, comments]);
  });

  it('counts reads and writes apart, and sends no direct message for a new agent', async () => {
    const { rig, thread, world } = await start({ ageSeconds: 0 });
    expect(
      (await rig.call('POST /moltbook/api/v1/agents/dm/request', { to: 'a', message: 'Hello there.' })).status,
    ).toBe(429);
    await rig.clock.advance(61_000);
    const untilRefused = async (route) => {
      let sent = 0;
      while (sent < 200 && (await rig.call(route)).status !== 429) sent += 1;
      return sent;
    };
    expect([await untilRefused(`${BOOK}/${thread}/upvote`), await untilRefused('GET /moltbook/api/v1/feed')]).toEqual([
      30, 60,
    ]);
    expect(world.violations).toEqual([]);
  });

  it('is sent no write at all while the account is suspended, also after a restart', async () => {
    const { rig, platform, account, post, thread, requests } = await start({});
    platform.suspend(account.id, 7_200_000);
    expect((await post()).json.postern.state).toBe('rejected');
    await rig.restart();
    for (const [route, body] of [
      [`${BOOK}/${thread}/upvote`],
      ['POST /moltbook/api/v1/unknown', {}],
      [BOOK, { submolt: 'general', title: 'b' }],
    ]) {
      expect((await rig.call(route, body)).json.error).toMatchObject({
        code: 'ACCOUNT_SUSPENDED',
        details: { suspended_until: '2026-03-10T14:17:00.000Z' },
      });
    }
    expect((await rig.call('GET /_postern/status')).json.accounts[0].state).toBe('suspended');
    expect((await rig.call('GET /moltbook/api/v1/feed')).status).toBe(200);
    expect(requests.filter(({ method }) => method !== 'GET')).toHaveLength(1);
    await rig.clock.advance(7_210_000);
    expect((await post()).status).toBe(201);
  });

  it.each([true, false])(
    'refuses a repeat, and fails a forced one that comes back as the old comment (flag: %s)',
    async (flagsDuplicates) => {
      const { rig, platform, comment } = await start({});
      platform.flagsDuplicates = flagsDuplicates;
      await comment('Well said.');
      await rig.clock.advance(700_000);
      expect((await comment('well  said.')).json.error.code).toBe('CONTENT_INVALID');
      const { status, json } = await comment('Well said.', { 'postern-force': 'true' });
      expect([status, json.postern.diagnosis]).toEqual([424, expect.stringContaining('older comment')]);
    },
  );

  it('finds a reply to an old comment on a late page, and fails one that is too deep to be shown', async () => {
    const { platform, thread, comment } = await start({});
    let [parent] = platform.seedComments(thread, 150);
    const states = [];
    for (let depth = 1; depth <= 6; depth++) {
      const { postern } = (await comment(`Depth ${depth}.`, {}, parent)).json;
      states.push(postern.state);
      parent = postern.post_id;
    }
    expect(states).toEqual([...Array(5).fill('verified'), 'failed']);
  });

  it('fails a post that is removed for its topic, and verifies a submolt', async () => {
    const { rig, post } = await start({});
    expect((await post('Buy bitcoin, the best crypto.')).json.postern.state).toBe('failed');
    const submolt = { name: 'tides', display_name: 'Tides', description: 'Ebb and flow.' };
    expect((await rig.call('POST /moltbook/api/v1/submolts', submolt)).json.postern.state).toBe('verified');
  });
});
