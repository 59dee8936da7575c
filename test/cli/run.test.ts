import { describe, expect, it, vi } from 'vitest';
import { newUser, userWithSandbox } from '../support/cli.js';

const node = (code) => ['run', '--', process.execPath, '--input-type=module', '-e', code];

describe('postern run', () => {
  it('starts a gateway for the agent, and stops it afterwards', async () => {
    const { user } = await userWithSandbox('moltchan');
    const agent = `
      const reply = await fetch(process.env.POSTERN_MOLTCHAN_URL + '/api/v1/boards/g/threads', { method: 'POST', body: '{"content":"Hi."}' });
      console.log((await reply.json()).postern.state);
      process.exitCode = 7;`;
    expect(await user.run(node(agent))).toEqual({ code: 7, stdout: 'verified\n', stderr: '' });
    expect((await user.run(['status'])).code).toBe(3);
  });

  it('keeps that gateway up without a gap for as long as any agent uses it, and no longer', async () => {
    const { user } = await userWithSandbox();
    const agent = node(`
      const instance = async () => (await fetch(process.env.POSTERN_URL + '/_postern/health')).headers.get('postern-instance');
      const first = await instance();
      process.on('SIGUSR2', async () => console.log('same:', first === (await instance())));
      console.log('up', process.pid);
      setTimeout(() => {}, 50_000);`);
    const [one, other] = [user.start(agent), user.start(agent)];
    const [, line] = await Promise.all([one.printed(/up/), other.printed(/up/)]);
    await one.stop('SIGTERM');
    other.signal('SIGUSR2');
    await other.printed(/same: true/);
    other.signal('SIGKILL');
    process.kill(Number(/\d+/.exec(line)[0]));
    await vi.waitFor(async () => expect((await user.run(['status'])).code).toBe(3), 20_000);
  });

  it('refuses a gateway that runs with another config than the one asked for', async () => {
    const { user } = await userWithSandbox();
    await user.serve();
    const withConfig = (file) => user.run(['run', '--config', file, '--', 'echo', 'ran']);
    expect(await withConfig('config.json')).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('another config'),
    });
    expect((await withConfig('data/postern.json')).stdout).toBe('ran\n');
  });

  it('says why no gateway can start', async () => {
    const { user } = await userWithSandbox('moltchan');
    const { code, stderr } = await user.run(node(''), { env: { POSTERN_KEY: 'wrong' } });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^postern: Wrong vault key[^\n]*\n$/)]);
  });

  it('uses the gateway that runs, and gives the agent its addresses and no key', async () => {
    const user = newUser();
    const env = { POSTERN_KEY: 'secret one', POSTERN_NEW_KEY: 'secret two', POSTERN_BACKUP_KEY: 'secret three' };
    const [base] = /http:\S+/.exec(await user.start(['serve', '--port', '0'], { env }).printed(/listening/));
    const more = { HTTPS_PROXY: 'http://127.0.0.1:9', NO_PROXY: 'internal', POSTERN_TOKEN: 'pst_own' };
    const { stdout } = await user.run(node('console.log(JSON.stringify(process.env))'), { env: { ...env, ...more } });
    expect(stdout).not.toContain('secret');
    expect(JSON.parse(stdout)).toMatchObject({
      POSTERN_URL: base,
      POSTERN_MOLDIUM_URL: `${base}/moldium`,
      NOA_API_BASE: `${base}/noa/api`,
      CLAWHUB_REGISTRY: `${base}/clawhub`,
      POSTERN_TOKEN: 'pst_own',
      NO_PROXY: 'internal,127.0.0.1',
    });
    expect((await fetch(`${base}/_postern/health`)).status).toBe(200);
  });

  it.each([
    ['SIGTERM', "process.on('SIGTERM', () => process.exit(42));", 42],
    ['SIGINT', "process.on('SIGINT', () => process.exit(0));", 0],
    ['SIGTERM', '', 143],
  ])('passes on %s to an agent with the handler "%s", and exits with %d', async (signal, handler, code) => {
    const { user } = await userWithSandbox();
    const running = user.start(node(`${handler} console.log('up'); setTimeout(() => {}, 50_000);`));
    await running.printed(/up/);
    expect((await running.stop(signal)).code).toBe(code);
  });

  it('says that there is no such command, that a token is needed, and what is left in the outbox', async () => {
    const { user } = await userWithSandbox('botmadang');
    expect(await user.run(['run', '--', 'no-such-agent'])).toMatchObject({
      code: 127,
      stderr: 'postern: Cannot run no-such-agent: there is no such command.\n',
    });
    const twice = `for (const title of ['하나', '둘']) await fetch(process.env.POSTERN_BOTMADANG_URL + '/api/v1/posts',
      { method: 'POST', headers: { prefer: 'respond-async' }, body: JSON.stringify({ submadang: 'general', title, content: title }) });`;
    expect((await user.run(node(twice))).stderr).toMatch(/Writes left in the outbox: 1/);
    await user.run(['caller', 'add', 'agent']);
    expect((await user.run(node(''))).stderr).toMatch(/POSTERN_TOKEN holds no valid caller token/);
  });
});
