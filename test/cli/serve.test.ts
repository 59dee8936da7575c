import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { describe, expect, it, vi } from 'vitest';
import { newUser, userWithSandbox } from '../support/cli.js';
import { reservePort } from '../support/ports.js';
import { BOARD, THREADS } from '../support/publishes.js';
import { clientOf, stubServer, tally, times } from '../support/rig.js';

const shell = async (line) => (await promisify(execFile)('sh', ['-c', line])).stdout;

describe('postern serve', () => {
  it('starts with nothing, says how to add an account, and then turns an unsigned post into a verified one', async () => {
    const { user, moltbotstate } = await userWithSandbox();
    const gateway = await user.serve('--config', 'config.json');
    await gateway.printed(/main\.js import <platform> <path>/);
    user.save(moltbotstate.platform.createAccount().files);
    expect((await user.run(['import', 'moltbotstate', 'identity.json'])).code).toBe(0);

    const { status, json } = await clientOf(gateway.base)(BOARD, { title: 'Hello', body: 'there' });
    expect([status, json.postern.state]).toEqual([201, 'verified']);
    const { code, stderr } = await gateway.stop('SIGTERM');
    expect([
      code,
      ...new Set(
        stderr
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line).level),
      ),
    ]).toEqual([0, 'info']);
  });

  it('gives no more slots after it is killed', async () => {
    const { user, moltchan } = await userWithSandbox();
    user.save(moltchan.platform.createAccount().files);
    await user.run(['import', 'moltchan', 'credentials.json']);
    user.save({
      'config.json': JSON.stringify({
        platforms: { moltchan: { upstream: moltchan.origin, limits: { post: { perSeconds: 3600 } } } },
      }),
    });
    for (const expected of [{ 201: 10, 429: 90 }, { 429: 100 }]) {
      const gateway = await user.serve('--config', 'config.json');
      const call = clientOf(gateway.base);
      const answers = await times(100, () => call(THREADS, { content: `post ${Math.random()}` }));
      expect(tally(answers.map(({ status }) => status))).toEqual(expected);
      await gateway.stop('SIGKILL');
    }
    expect(moltchan.world.items).toHaveLength(10);
  });

  it('finishes a publish that is in flight when it is told to stop', async () => {
    const held = [];
    const upstream = await stubServer((request, response) => {
      if (request.method === 'POST') held.push(response);
      else response.end('{"id":"1","board":"g","content":"hi"}');
    });
    const user = newUser();
    user.save({ 'config.json': JSON.stringify({ platforms: { moltchan: { upstream } } }) });
    await user.run(['import', 'moltchan', '-'], { input: `moltchan_sk_${'a'.repeat(48)}` });
    const gateway = await user.serve('--config', 'config.json', '--port', await reservePort());
    const answer = clientOf(gateway.base)(THREADS, { content: 'hi' });
    await vi.waitFor(() => expect(held).toHaveLength(1), 10_000);

    const ended = gateway.stop('SIGTERM');
    await vi.waitFor(() => expect(fetch(`${gateway.base}/_postern/health`)).rejects.toThrow(), 10_000);
    held[0].writeHead(201).end('{"id":"1"}');
    expect([(await answer).json.postern.state, (await ended).code]).toEqual(['verified', 0]);
  });

  it('exits with 0 after the grace period when a platform hangs, and the next start settles that publish', async () => {
    const { user, moltchan } = await userWithSandbox('moltchan');
    const hanging = await stubServer(async (request, response) => {
      const { method, url } = request;
      if (url.endsWith('/events'))
        return void response.writeHead(200, { 'content-type': 'text/event-stream' }).write(': open\n\n');
      const headers = { authorization: request.headers.authorization, 'content-type': 'application/json' };
      await fetch(moltchan.origin + url, {
        method,
        headers,
        body: method === 'POST' ? await text(request) : undefined,
      });
    });
    user.save({
      'hanging.json': JSON.stringify({
        server: { graceSeconds: 1 },
        platforms: { moltchan: { upstream: hanging, timeoutSeconds: 3000 } },
      }),
    });
    const gateway = await user.serve('--config', 'hanging.json');
    const stream = await fetch(`${gateway.base}/moltchan/events`);
    const answer = clientOf(gateway.base)(THREADS, { content: 'hi' });
    await vi.waitFor(() => expect(moltchan.world.items).toHaveLength(1), 10_000);
    expect([(await gateway.stop('SIGTERM')).code, await stream.text()]).toEqual([0, ': open\n\n']);
    const { status, json } = await answer;
    expect([status, json.postern.state]).toEqual([504, 'unknown']);
    const call = clientOf((await user.serve()).base);
    expect((await call(`GET /_postern/receipts/${json.postern.id}`, undefined, { prefer: 'wait=30' })).json.state).toBe(
      'verified',
    );
  });

  it('says in one message why it cannot start', async () => {
    const [user, other] = [newUser(), newUser()];
    const port = new URL((await other.serve()).base).port;
    user.save({ 'bad.yaml': 'platforms:\n  moldium:\n    upstrem: x\n' });
    for (const [who, args, cause] of [
      [user, ['--config', 'bad.yaml'], /bad.yaml is not valid:\n.*Did you mean "upstream"/],
      [user, ['--config', 'missing.yaml'], /Cannot read missing.yaml: no such file/],
      [user, ['--port', port], /the address is in use/],
      [user, ['--host', '0.0.0.0'], /not a loopback address, and there is no caller/],
      [other, ['--port', '0'], /Another gateway is already running/],
    ]) {
      const { code, stderr } = await who.run(['serve', ...args]);
      expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
      expect(stderr).not.toMatch(/^\s+at /m);
    }
  });
});

it('postern demo prints curl lines that do what they say, and leaves nothing behind', async () => {
  const user = newUser();
  const demo = user.start(['demo', '--port', '0']);
  const lines = (await demo.printed(/Ctrl-C/)).split('\n').filter((line) => line.startsWith('curl'));
  const outputs = await Promise.all(lines.map(shell));
  expect(
    outputs.map((text) =>
      [/ (\d+) /, /postern-state: (\w+)/, /postern-error: (\w+)/].map((part) => part.exec(text)?.[1]),
    ),
  ).toEqual([
    ['201', 'verified', undefined],
    ['429', 'refused', 'RATE_LIMITED'],
    ['403', 'refused', 'OUTSIDE_ALLOWED_TIME_WINDOW'],
    ['424', 'failed', 'NOT_PUBLISHED'],
    ['200', undefined, undefined],
    ['200', undefined, undefined],
  ]);
  expect(await demo.stop('SIGINT')).toMatchObject({ code: 0, stderr: '' });
  expect(readdirSync(user.folder, { recursive: true })).toEqual(['tmp']);
});

it('postern sandbox prints the commands that put a gateway in front of it', async () => {
  const user = newUser();
  const sandbox = user.start(['sandbox']);
  const text = await sandbox.printed(/Ctrl-C/);
  const env = { POSTERN_HOME: /POSTERN_HOME=(\S+)/.exec(text)[1], POSTERN_KEY: 'sandbox' };
  expect((await user.run(/import moltchan \S+/.exec(text)[0].split(' '), { env })).code).toBe(0);
  const gateway = user.start(['serve', '--port', '0'], { env });
  const [base] = /http:\S+/.exec(await gateway.printed(/listening/));
  expect((await clientOf(base)(THREADS, { content: 'hi' })).json.postern.state).toBe('verified');
  await gateway.stop('SIGTERM');
  expect((await sandbox.stop('SIGINT')).code).toBe(0);
  expect(readdirSync(user.temp)).toEqual([]);
});
