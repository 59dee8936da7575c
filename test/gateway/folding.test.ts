import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it } from 'vitest';
import { newUser } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { reservePort } from '../support/ports.js';
import { THREADS } from '../support/publishes.js';
import { filesUnder, startRig, times } from '../support/rig.js';

const WINDOW_MS = 600_000;

async function start(options = {}) {
  const rig = await startRig(options);
  const { secrets } = await rig.account('moltchan');
  const receipts = async (headers = {}) =>
    (await rig.call('GET /_postern/receipts?limit=500', undefined, headers)).json.receipts;
  return { rig, secrets, receipts };
}

async function loop(count, send) {
  const answers = [];
  for (let index = 0; index < count; index++) answers.push(await send(index));
  return answers;
}

const idsOf = (answers) => [...new Set(answers.map(({ headers }) => headers['postern-receipt']))];
/** How many requests the lines stand for. */
const total = (lines) => lines.reduce((sum, { repeats = 1 }) => sum + repeats, 0);

describe('a refusal that is repeated', () => {
  it('has one receipt, one line and a count, whether the repeats come in turn or at once', async () => {
    const { rig, receipts } = await start();
    const send = () => rig.call(THREADS, { content: '' });
    const answers = [...(await times(30, send)), ...(await loop(70, send))];
    expect(answers.at(-1).json).toEqual(answers[0].json);
    const [id, ...others] = idsOf(answers);
    expect([others, await receipts(), rig.audit('posts').length]).toEqual([[], [answers[0].json.postern], 1]);
    await rig.clock.advance(WINDOW_MS);
    const line = { error: 'CONTENT_INVALID', receipt: id, path: '/api/v1/boards/g/threads' };
    expect(rig.audit('posts')).toMatchObject([line, { ...line, repeats: 99 }]);
    expect(idsOf([await send()])).not.toEqual([id]);
  });

  it('is folded although its wait counts down, and is told the wait that is left', async () => {
    const { rig, receipts } = await start({ platforms: { moltchan: { limits: { post: { gapSeconds: 90 } } } } });
    await rig.call(THREADS, { content: 'a' });
    const [first, second] = await loop(2, () =>
      rig.clock.advance(20_000).then(() => rig.call(THREADS, { content: 'b' })),
    );
    expect(second.json.error.hint).not.toBe(first.json.error.hint);
    expect(second.json.postern).toMatchObject({ id: first.json.postern.id, hint: second.json.error.hint });
    await rig.clock.advance(60_000);
    expect((await rig.call(THREADS, { content: 'b' })).status).toBe(201);
    expect((await receipts()).map(({ state }) => state)).toEqual(['verified', 'refused', 'verified']);
  });

  it('is folded when the platform cannot be reached, although each try was journalled', async () => {
    const upstream = `http://127.0.0.1:${await reservePort()}`;
    const { rig, receipts } = await start({ platforms: { moltchan: { upstream } } });
    const answers = await loop(20, () => rig.call(THREADS, { content: 'a' }));
    expect(await receipts()).toMatchObject([{ id: idsOf(answers).join(), code: 'UPSTREAM_UNREACHABLE' }]);
    expect(rig.audit('posts')).toHaveLength(1);
  });

  it("shares no receipt with another request, or with another caller's", async () => {
    const { rig } = await start();
    const [ann, bob] = [await operatorOf(rig).caller('ann'), await operatorOf(rig).caller('bob')];
    const answers = [
      await rig.call(THREADS, { content: '' }, ann),
      await rig.call(THREADS, { content: '', title: 'x' }, ann),
      await rig.call(THREADS, { content: '' }, bob),
    ];
    expect([idsOf(answers).length, rig.audit('posts').length]).toEqual([3, 3]);
  });

  it('is bounded when every request differs, and a publish is still recorded in full', async () => {
    const { rig, receipts } = await start();
    const answers = await loop(600, (n) =>
      rig.call(`POST /moltchan@n${n}/api/v1/boards/b${n}/threads`, { content: 'a' }),
    );
    expect((await rig.receipt(idsOf(answers).at(-1))).code).toBe('NO_ACCOUNT');
    expect((await receipts()).length).toBe(201);
    const { id } = (await rig.call(THREADS, { content: 'a' })).json.postern;
    await rig.restart();
    const lines = rig.audit('posts');
    expect([lines.length, total(lines)]).toEqual([203, 601]);
    expect(lines.slice(-2)).toMatchObject([{ receipt: id }, { error: 'NO_ACCOUNT', repeats: 399, varied: true }]);
  });
});

it('replays, and the checks that they cause, are folded, and a stop writes their counts', async () => {
  const { rig } = await start();
  await loop(20, () => rig.call(THREADS, { content: 'a' }));
  await rig.restart();
  expect(rig.audit('posts').map(({ replayed, repeats }) => [replayed, repeats])).toEqual([
    [undefined, undefined],
    [true, undefined],
    [true, 18],
  ]);
  expect(rig.audit('verify').length).toBeLessThanOrEqual(3);
  expect(total(rig.audit('verify'))).toBeGreaterThan(3);
});

it('writes that were sent are never folded', async () => {
  const { rig } = await start();
  await loop(3, () => rig.call('POST /moltchan/api/v1/nothing', {}));
  expect(rig.audit('posts').map(({ error }) => error)).toEqual(Array(3).fill('HTTP 404'));
});

describe('a refusal at the door', () => {
  it('is audited with its cause, and with no token, query or secret', async () => {
    const { rig, secrets } = await start({ config: { callers: { rateLimit: 4 }, server: { maxBodyBytes: 2048 } } });
    const ann = await operatorOf(rig).caller('ann');
    await rig.call(`${THREADS}?q=private`, {}, { 'postern-token': `pst_${'x'.repeat(43)}` });
    await rig.call('GET /moltchan/api/v1/boards', undefined, { origin: 'https://evil.example' });
    await rig.call(THREADS, 'x'.repeat(4096), ann);
    await rig.call(`GET /nowhere/${secrets[0]}/${ann['postern-token']}`, undefined, ann);
    await rig.call('GET /moltchan/%zz', undefined, ann);
    const params = { name: 'request', arguments: { platform: 'elsewhere', method: 'POST', path: '/x?q=private' } };
    await rig.call('POST /_postern/mcp', { jsonrpc: '2.0', id: 1, method: 'tools/call', params }, ann);
    await loop(3, () => rig.call('GET /_postern/status', undefined, ann));
    await once(
      connect(Number(new URL(rig.base).port), '127.0.0.1')
        .end('NOT HTTP\r\n\r\n')
        .resume(),
      'close',
    );

    expect(rig.audit('door')).toMatchObject([
      { error: 'CALLER_UNKNOWN', status: 401, method: 'POST', path: THREADS.slice(5), address: '127.0.0.1' },
      { error: 'FORBIDDEN_ORIGIN', method: 'GET' },
      { error: 'TOO_LARGE', caller: 'ann' },
      { error: 'UNKNOWN_PLATFORM', caller: 'ann' },
      { error: 'BAD_REQUEST', path: '/moltchan/%zz' },
      { error: 'UNKNOWN_PLATFORM', caller: 'ann', method: 'POST', path: '/elsewhere/x' },
      { error: 'RATE_LIMITED', caller: 'ann' },
      { error: 'BAD_REQUEST', address: '127.0.0.1' },
    ]);
    const written = JSON.stringify(filesUnder(`${rig.env.POSTERN_HOME}/audit`));
    expect([secrets[0], 'pst_', 'private'].filter((text) => written.includes(text))).toEqual([]);
    expect(rig.audit('posts')).toEqual([]);
  });

  it('is folded, also when the paths vary, and postern audit shows the counts', async () => {
    const { rig } = await start();
    await loop(50, () => rig.call('GET /nowhere'));
    await loop(1000, (n) => rig.call(`GET /nowhere/${n}`));
    expect(rig.audit('door')).toHaveLength(201);
    await rig.clock.advance(WINDOW_MS);
    expect([rig.audit('door').length, total(rig.audit('door'))]).toEqual([203, 1050]);
    const { stdout } = await newUser().run(['audit', '--door', '--limit', '2'], { env: rig.env });
    expect(stdout).toMatch(/GET \/nowhere +refused +UNKNOWN_PLATFORM +49 more\n.*UNKNOWN_PLATFORM +800 more, varied\n/);
  });

  it('is deleted with the other audit files', async () => {
    const { rig } = await start({ config: { retention: { auditDays: 1 } } });
    await rig.call('GET /nowhere');
    expect(rig.audit('door')).toHaveLength(1);
    await rig.clock.advance(3 * 86_400_000);
    expect(rig.audit('door')).toEqual([]);
  });
});
