import { resolve } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { systemClock } from '../../src/lib/clock.js';
import { LOOPBACK_ONLY, userWithSandbox } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { reservePort } from '../support/ports.js';
import { beforeStub, startRig } from '../support/rig.js';

const THREAD = { platform: 'moltchan', method: 'POST', path: '/api/v1/boards/g/threads', body: { content: 'Hello.' } };

const stdio = (env) =>
  new StdioClientTransport({
    command: process.execPath,
    args: ['--import', LOOPBACK_ONLY, resolve('dist/cli/main.js'), 'mcp'],
    env,
    stderr: 'ignore',
  });
const TRANSPORTS = {
  HTTP: (base, token) =>
    new StreamableHTTPClientTransport(new URL(`${base}/_postern/mcp`), {
      requestInit: { headers: token ? { authorization: `Bearer ${token}` } : {} },
    }),
  stdio: (base, token) => stdio({ POSTERN_URL: base, POSTERN_TOKEN: token ?? '' }),
};

async function connect(transport) {
  const client = new Client({ name: 'test', version: '1' });
  onTestFinished(() => client.close());
  await client.connect(transport);
  // From here on, the client checks each result against its tool's schema.
  const { tools } = await client.listTools();
  async function call(name, args = {}, options?) {
    const { structuredContent, content, isError } = await client.callTool(
      { name, arguments: args },
      undefined,
      options,
    );
    return { ...structuredContent, text: content[0].text, isError };
  }
  return { client, tools, call };
}

describe.each(Object.entries(TRANSPORTS))('MCP over %s', (_name, transport) => {
  it('takes an agent from the guide to a verified post', async () => {
    const rig = await startRig();
    const { secrets } = await rig.account('moltchan');
    const { call } = await connect(transport(rig.base));
    expect((await call('guide', { platform: 'moltchan' })).guide).toContain('/api/v1/boards/g/threads');
    expect(await call('dry_run', THREAD)).toMatchObject({ status: 202, published: false, body: { allowed_now: true } });
    expect(rig.moltchan.requests).toEqual([]);

    const posted = await call('request', THREAD);
    expect(posted).toMatchObject({ status: 201, published: true, isError: false, receipt: { state: 'verified' } });
    expect(posted.text).not.toContain(secrets[0]);
    expect(await call('receipt', { id: posted.receipt.id })).toMatchObject(posted.receipt);
    expect(await call('verify', { url: posted.receipt.url, expect: 'Hello.' })).toMatchObject({ verified: true });
    expect((await call('status')).accounts[0].quotas).toContainEqual({
      bucket: 'post',
      used: 1,
      max: 10,
      per_seconds: 60,
    });
    expect(rig.audit('posts')).toMatchObject([{ verified: true }]);
  });

  it('says in the receipt that a repeat was not sent', async () => {
    const rig = await startRig();
    await rig.account('moltchan');
    const { call } = await connect(transport(rig.base));
    const [first, second] = [await call('request', THREAD), await call('request', THREAD)];
    expect([first.receipt.replayed, second.receipt]).toEqual([undefined, { ...first.receipt, replayed: true }]);
  });

  it('keeps to the caller, its grants and the policy', async () => {
    const rig = await startRig();
    await Promise.all([rig.account('moltchan'), rig.account('moltbotstate')]);
    const token = (await operatorOf(rig).caller('agent', ['moltbotstate']))['postern-token'];
    await expect(connect(transport(rig.base))).rejects.toThrow(/caller token/);
    const { call } = await connect(transport(rig.base, token));
    expect(await call('request', THREAD)).toMatchObject({
      isError: true,
      status: 403,
      error: { code: 'POLICY_DENIED' },
    });
    const booking = await call('request', { platform: 'moltbotstate', method: 'POST', path: '/bookings', body: {} });
    expect(booking).toMatchObject({ published: false, receipt: { state: 'held', caller: 'agent' } });
    expect([...rig.moltchan.requests, ...rig.moltbotstate.requests]).toEqual([]);
  });

  it('does not send a write that was cancelled while it waited', async () => {
    const rig = await startRig({
      clock: systemClock,
      platforms: { moltchan: { limits: { post: { gapSeconds: 50 } } } },
    });
    await rig.account('moltchan');
    const { call } = await connect(transport(rig.base));
    await call('request', THREAD);
    const giveUp = new AbortController();
    const waiting = call(
      'request',
      { ...THREAD, body: { content: 'Two.' }, wait_seconds: 100 },
      { signal: giveUp.signal },
    );
    await vi.waitFor(() => expect(rig.app.postern.gateway.isIdle).toBe(false), 10_000);
    giveUp.abort();
    await expect(waiting).rejects.toThrow();
    await vi.waitFor(() => expect(rig.audit('posts')[1]).toMatchObject({ error: 'CANCELLED' }), 10_000);
    expect(rig.moltchan.world.items).toHaveLength(1);
  });
});

describe('the MCP tools', () => {
  it('say which of them can change anything', async () => {
    const { tools } = await connect(TRANSPORTS.HTTP((await startRig()).base));
    expect(
      tools.map(({ name, annotations, outputSchema }) => [name, annotations.readOnlyHint, outputSchema.type]),
    ).toEqual(
      ['guide', 'status', 'request', 'dry_run', 'receipt', 'verify'].map((name) => [
        name,
        name !== 'request',
        'object',
      ]),
    );
  });

  it('give advice in their own terms', async () => {
    const rig = await startRig({ platforms: { moltchan: { limits: { post: { gapSeconds: 600 } } } } });
    await rig.account('moltchan', { name: 'work' });
    const { call } = await connect(TRANSPORTS.HTTP(rig.base));
    const other = { ...THREAD, platform: 'moltchan@work', body: { content: 'Two.' } };
    await call('request', THREAD);
    const results = [
      await call('guide', { platform: 'moltchan' }),
      await call('dry_run', other),
      await call('request', other),
      await call('request', { ...other, queue: true }),
    ];
    expect(results[2].error.hint).toContain('add "wait_seconds": 611');
    expect(results.map(({ text }) => text).join()).not.toMatch(
      /Prefer:|Postern-|postern\.(url|published)|GET \S*receipts\//,
    );
    expect(await call('status', { platform: 'moltchat' })).toMatchObject({ isError: true });
  });

  it('report a lost post as an error, and send a form', async () => {
    const rig = await startRig();
    await Promise.all([rig.account('moltchan'), rig.account('clawhub')]);
    const { call } = await connect(TRANSPORTS.HTTP(rig.base));
    rig.moltchan.world.faults.on('lose');
    expect(await call('request', THREAD)).toMatchObject({
      isError: true,
      published: false,
      error: { code: 'NOT_PUBLISHED' },
    });
    const payload = { slug: 'tide', displayName: 'Tide', version: '1.0.0', changelog: '', acceptLicenseTerms: true };
    const form = [
      { name: 'payload', value: JSON.stringify(payload) },
      { name: 'files', filename: 'SKILL.md', value: '# Tide\n' },
    ];
    const sent = await call('request', {
      platform: 'clawhub',
      method: 'POST',
      path: '/api/v1/skills',
      form,
      wait_seconds: 600,
    });
    expect(sent).toMatchObject({ published: true });
  });

  it.each([
    [{ platform: '_postern', path: '/operator/session' }, /UNKNOWN_PLATFORM/],
    [{ platform: 'moltchan/../perpgame' }, /platform/],
    [{ path: '/../perpgame/api/me' }, /dot segment/],
    [{ path: 'api' }, /path/],
    [{ form: [] }, /both/],
    [{ dry_run: true }, /dry_run/],
    [{ path: '/moltchan/api/v1/boards' }, /starts with the platform's id/],
    [{ platform: 'perpgame', method: 'GET', path: '/api/events/stream' }, /cannot hold a stream/],
  ])('refuse %j', async (change, cause) => {
    const rig = await startRig();
    await Promise.all([rig.account('moltchan'), rig.account('perpgame')]);
    const { call } = await connect(TRANSPORTS.HTTP(rig.base));
    expect(await call('request', { ...THREAD, ...change })).toMatchObject({
      isError: true,
      text: expect.stringMatching(cause),
    });
    expect([...rig.moltchan.requests, ...rig.perpgame.requests]).toEqual([]);
  });

  it('encode a path, and keep long, binary and large-numbered replies honest', async () => {
    const replies = {
      '/long': 'x'.repeat(3_000_000),
      '/bytes': Buffer.from([0xff, 0]),
      '/id': '{"id":12345678901234567891}',
    };
    const { rig } = await beforeStub(({ url }, response) => response.end(replies[url] ?? url));
    const { call } = await connect(TRANSPORTS.HTTP(rig.base));
    const read = (path) => call('request', { platform: 'botmadang', method: 'GET', path });
    expect((await read('/search?q=봇 a%2Fb')).body).toBe('/search?q=%EB%B4%87%20a%2Fb');
    expect(await read('/long')).toMatchObject({ body: 'x'.repeat(100_000), note: expect.stringContaining('too long') });
    expect((await read('/bytes')).note).toContain('not text');
    expect((await read('/id')).body).toBe(replies['/id']);
  });

  it('are closed to web pages, and take one message at a time', async () => {
    const rig = await startRig();
    const ping = { jsonrpc: '2.0', id: 1, method: 'ping' };
    const status = async (...args) => (await rig.call(...args)).status;
    const route = 'POST /_postern/mcp';
    expect([
      await status(route, ping),
      await status(route, ping, { origin: 'https://example.com' }),
      await status(route, [ping]),
      await status(route, '{'),
      await status('GET /_postern/mcp'),
    ]).toEqual([200, 403, 400, 400, 405]);
  });
});

it('postern mcp goes on when the gateway that it found has stopped', async () => {
  const { user } = await userWithSandbox('moltchan');
  const gateway = await user.serve('--port', await reservePort());
  const { client, call } = await connect(stdio(user.env));
  await gateway.stop('SIGTERM');
  expect((await call('request', THREAD)).published).toBe(true);
  await client.close();
});

it('postern mcp starts a gateway if none runs, which outlasts it while a second uses it', async () => {
  const { user } = await userWithSandbox('moltchan');
  const [first, second] = [await connect(stdio(user.env)), await connect(stdio(user.env))];
  const { receipt } = await second.call('request', THREAD);
  await first.client.close();
  expect((await second.call('receipt', { id: receipt.id })).state).toBe('verified');
  await second.client.close();
  await vi.waitFor(async () => expect((await user.run(['status'])).code).toBe(3), 20_000);
});
