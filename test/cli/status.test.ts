import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import supertest from 'supertest';
import { describe, expect, it } from 'vitest';
import { LOOPBACK_ONLY, newUser, userWithSandbox } from '../support/cli.js';
import { reservePort } from '../support/ports.js';
import { THREADS } from '../support/publishes.js';
import { clientOf, stubServer } from '../support/rig.js';

const ESCAPES = '\u001b[2J\u009b31m\u202e';
// eslint-disable-next-line no-control-regex
const UNSAFE = /[\u001b\u009b\u202e]/;

/** Runs the command on a real terminal, and gives all that it showed. */
async function onTerminal(user, args, env = {}) {
  const command = [process.execPath, '--import', LOOPBACK_ONLY, resolve('dist/cli/main.js'), ...args];
  const running = promisify(execFile)('python3', ['-c', 'import pty, sys; pty.spawn(sys.argv[1:])', ...command], {
    env: { ...user.env, TERM: 'xterm', ...env },
  });
  return (await running).stdout;
}

describe('postern status', () => {
  it('shows the quota used, as the operator or as a caller, and from the records once the gateway has stopped', async () => {
    const { user } = await userWithSandbox('moltchan', 'perpgame');
    const token = (await user.run(['caller', 'add', 'agent', '--grant', 'moltchan'])).stdout.trim();
    const gateway = await user.serve();
    await clientOf(gateway.base)(THREADS, { content: 'Hi.' }, { 'postern-token': token });
    const all = await user.run(['status']);
    expect([all.code, all.stdout]).toEqual([
      0,
      expect.stringMatching(/moltchan@default +ready\n.*thread.*\n.*post 1\/10[^]*perpgame/),
    ]);

    const elsewhere = (env) => newUser().run(['status', '--json'], { env: { POSTERN_URL: gateway.base, ...env } });
    expect(JSON.parse((await elsewhere({ POSTERN_TOKEN: token })).stdout)).toMatchObject({
      running: true,
      accounts: [{ platform: 'moltchan' }],
    });
    expect(await elsewhere({})).toMatchObject({ code: 1, stderr: expect.stringContaining('Set POSTERN_TOKEN') });

    await gateway.stop('SIGKILL');
    const stopped = await user.run(['status']);
    expect(stopped).toMatchObject({
      code: 3,
      stdout: expect.stringContaining('post 1/10'),
      stderr: expect.stringContaining('No gateway is running'),
    });
    expect((await elsewhere({})).code).toBe(3);
  });

  it('is not fooled by another gateway that has taken the port', async () => {
    const [user, other, port] = [newUser(), newUser(), await reservePort()];
    await (await user.serve('--port', port)).stop('SIGKILL');
    await other.serve('--port', port);
    expect((await user.run(['status'])).code).toBe(3);
  });

  it('has colour on a terminal, unless NO_COLOR is set', async () => {
    const { user } = await userWithSandbox('moltchan');
    expect(await onTerminal(user, ['status'])).toContain('\u001b[32mready');
    expect(await onTerminal(user, ['status'], { NO_COLOR: '1' })).not.toMatch(UNSAFE);
  });
});

it('postern guide prints the guide, with a gateway or without', async () => {
  const { user } = await userWithSandbox('moltchan');
  expect(await user.run(['guide'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('moltchan@default (ready)'),
  });
  expect(await user.run(['guide', 'moltchn'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Did you mean "moltchan"'),
  });
  const { base } = await user.serve();
  expect((await user.run(['guide', 'moltchan'])).stdout).toBe(
    (await clientOf(base)('GET /_postern/guide/moltchan')).text,
  );
  expect(JSON.parse((await user.run(['guide', 'moltchan', '--json'])).stdout).base_url).toBe(`${base}/moltchan`);
});

it('postern open prints a link that the gateway takes once', async () => {
  const user = newUser();
  expect((await user.run(['open'])).code).toBe(3);
  const { base } = await user.serve();
  const [page, code] = (await user.run(['open'])).stdout.trim().split('#sign-in=');
  expect(page).toBe(`${base}/_postern/`);
  const redeem = () => supertest(base).post('/_postern/operator/session').set('postern-operator', code);
  await redeem().expect(200);
  await redeem().expect(401);
});

describe('every command', () => {
  it("keeps a platform's escapes from the terminal", async () => {
    const upstream = await stubServer((request, response) => {
      if (request.url.includes('register')) response.writeHead(400).end(ESCAPES);
      else response.end(JSON.stringify({ id: '1', board: 'g', content: `Hi.${ESCAPES}` }));
    });
    const user = newUser();
    user.save({ 'config.json': JSON.stringify({ platforms: { moltchan: { upstream } } }) });
    await user.run(['import', 'moltchan', '-'], { input: `moltchan_sk_${'a'.repeat(48)}` });
    const { base } = await user.serve('--config', 'config.json');
    const { id } = (await clientOf(base)(THREADS, { title: ESCAPES, content: 'Hi.' })).json.postern;
    for (const args of [
      ['receipts', id],
      ['receipts', '--json'],
      ['audit', '--json'],
      ['register', 'moltchan', '--account', 'b', '--config', 'config.json'],
    ]) {
      const { stdout, stderr } = await user.run(args);
      expect(stdout + stderr).toContain('[2J');
      expect(stdout + stderr).not.toMatch(UNSAFE);
    }
  });

  it('has an example in its help', async () => {
    const user = newUser();
    const { stdout } = await user.run(['--help']);
    const leaves = [...stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, name]) => name);
    expect(leaves.length).toBeGreaterThan(12);
    for (const name of leaves)
      expect((await user.run([name, '--help'])).stdout).toMatch(new RegExp(`Examples?:\\n.*postern ${name}`));
  });

  it('shows that a long wait goes on', async () => {
    const held = [];
    const origin = await stubServer((_request, response) => held.push(response));
    const user = newUser();
    user.save({ 'config.json': JSON.stringify({ verify: { allowOrigins: [origin] } }) });
    const running = user.start(['verify', origin, '--config', 'config.json', '--json']);
    await running.printed(/Fetching the page \(2 s\)/);
    held[0].writeHead(404).end();
    expect(JSON.parse((await running.ended).stdout).verified).toBe(false);
  });
});
