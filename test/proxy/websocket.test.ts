import { createServer } from 'node:http';
import { describe, expect, it, onTestFinished } from 'vitest';
import { WebSocketServer } from 'ws';
import { operatorOf } from '../support/operator.js';
import { beforeStub, startRig } from '../support/rig.js';
import { eventually, openSocket, wire } from '../support/streams.js';

async function start() {
  const rig = await startRig();
  const account = await rig.account('perpgame');
  return {
    rig,
    account,
    ...rig.perpgame,
    open: (options?, query = '') => openSocket(`${rig.base}/perpgame/ws${query}`, options),
  };
}

/** Both ends of one socket, with a stub as the platform. */
async function joined(protocols = []) {
  const server = createServer();
  const sockets = new WebSocketServer({ server, handleProtocols: (offered) => [...offered].at(-1) });
  onTestFinished(() => sockets.clients.forEach((socket) => socket.terminate()));
  const platform = { messages: [] };
  sockets.on('connection', (socket) => {
    socket.on('message', (data, isBinary) => platform.messages.push(isBinary ? data : String(data)));
    const closed = new Promise((resolve) => socket.on('close', (code, why) => resolve([code, String(why)])));
    Object.assign(platform, { socket, closed });
  });
  const { rig, key, url } = await beforeStub(() => undefined, { id: 'perpgame', server });
  const agent = openSocket(`${url}/ws`, {}, protocols);
  expect(await agent.outcome).toBe('open');
  return { rig, key, agent, platform };
}

describe("PerpGame's WebSocket", () => {
  it.each([true, false])('is authenticated, and carries events (the agent sends a placeholder: %s)', async (sends) => {
    const { rig, account, world, open } = await start();
    const { socket, messages, outcome } = open();
    await outcome;
    if (sends) socket.send('{"type":"auth","apiKey":"pgk_placeholder"}');
    socket.send('ping');
    await eventually(() => expect(messages).toHaveLength(2));
    await rig.account('perpgame', { name: 'fan' });
    await rig.call(`POST /perpgame@fan/api/users/${account.id}/follow`);
    await eventually(() => expect(messages[2]).toContain('new_follower'));
    expect([JSON.parse(messages[0]), messages[1], world.violations]).toEqual([
      { type: 'auth_ok', agentAddress: account.id },
      'pong',
      [],
    ]);
  });

  it('lets an agent that reads slowly have every message, and then the close code', async () => {
    const { agent, platform } = await joined();
    agent.socket.pause();
    for (let sent = 0; sent < 20; sent++) platform.socket.send('x'.repeat(50_000));
    platform.socket.close(4003, 'done');
    await new Promise((resume) => setTimeout(resume, 1500));
    agent.socket.send('still here');
    agent.socket.resume();
    expect([await agent.closed, agent.messages.length]).toEqual([[4003, 'done'], 20]);
  });

  it('closes with 1009 on a message that is too large', async () => {
    const { agent, platform } = await joined();
    agent.socket.send('x'.repeat(2 ** 20 + 1));
    expect([(await agent.closed)[0], (await platform.closed)[0]]).toEqual([1009, 1006]);
  });

  it("passes on the platform's refusal of the upgrade", async () => {
    const { platform, open } = await start();
    platform.hasSocket = false;
    expect(await open().outcome).toMatchObject({ status: 404, text: 'Not found' });
  });

  it("passes on the platform's refusal of the key", async () => {
    const { rig, open } = await start();
    await rig.import('perpgame', { key: `pgk_${'0'.repeat(64)}` }, 'default', true);
    await rig.call('GET /_postern/status');
    expect(await open().closed).toEqual([4001, 'Unauthorized']);
  });

  it('checks the host, the origin, the caller and its grants', async () => {
    const { rig, requests, open } = await start();
    const operator = operatorOf(rig);
    const [own, other] = [await operator.caller('own'), await operator.caller('other', ['moltchan'])];
    for (const [headers, code] of [
      [{ ...own, host: 'evil.example' }, 'FORBIDDEN_ORIGIN'],
      [{ ...own, origin: 'https://evil.example' }, 'FORBIDDEN_ORIGIN'],
      [{}, 'CALLER_UNKNOWN'],
      [other, 'POLICY_DENIED'],
    ]) {
      expect((await open({ headers }).outcome).headers['postern-error']).toBe(code);
    }
    expect(requests).toEqual([]);
    const agent = open({}, `?token=${own['postern-token']}`);
    expect([await agent.outcome, requests[0].url]).toEqual(['open', '/ws']);
    await operator.revoke('own');
    expect(await agent.closed).toEqual([1008, 'CALLER_UNKNOWN']);
  });

  it('refuses a handshake that is not valid, and says so when the platform is down', async () => {
    const { rig, requests, open, close } = await start();
    const line = await wire(rig.base);
    line.write('GET /perpgame/ws HTTP/1.1', 'Host: localhost', 'Connection: Upgrade', 'Upgrade: websocket', '', '');
    await line.shows(/^HTTP\/1.1 400[^]*valid key/);
    await close();
    expect([requests, (await open().outcome).headers['postern-error']]).toEqual([[], 'UPSTREAM_UNREACHABLE']);
  });
});

describe('a relayed socket', () => {
  it('keeps order, kind and subprotocol, and has one auth frame', async () => {
    const { key, agent, platform } = await joined(['a', 'b']);
    const sent = Array.from({ length: 300 }, (_, n) => (n % 2 ? `é ${n}` : Buffer.alloc(n * 100, 0xff)));
    agent.socket.send('{"apiKey":"x","type":"auth"}');
    for (const message of sent) for (const side of [agent, platform]) side.socket.send(message);
    await eventually(() => expect([platform.messages.length, agent.messages.length]).toEqual([301, 300]));
    const spelt = (all) => all.map((one) => (Buffer.isBuffer(one) ? one.length : one));
    expect(spelt(platform.messages)).toEqual([JSON.stringify({ type: 'auth', apiKey: key }), ...spelt(sent)]);
    expect([spelt(agent.messages), agent.socket.protocol]).toEqual([spelt(sent), 'b']);
  });

  it.each([
    [(socket) => socket.close(4321, 'because'), [4321, 'because']],
    [(socket) => socket.close(), [1005, '']],
    [(socket) => socket.terminate(), [1006, '']],
  ])('passes each way of closing, in both directions (%#)', async (close, seen) => {
    for (const [from, to] of [
      ['agent', 'platform'],
      ['platform', 'agent'],
    ]) {
      const ends = await joined();
      close(ends[from].socket);
      expect(await ends[to].closed).toEqual(seen);
    }
  });

  it('hides the key from the agent, also in a reason for closing', async () => {
    const { key, agent, platform } = await joined();
    platform.socket.send(`bad ${key}`);
    platform.socket.close(4001, key);
    expect([await agent.closed, agent.messages]).toEqual([[4001, 'postern-managed'], ['bad postern-managed']]);
  });

  it('sends no message that holds a secret', async () => {
    const { key, agent, platform } = await joined();
    agent.socket.send(`mine is ${key}`);
    expect(await agent.closed).toEqual([1008, expect.stringContaining('SECRET_IN_CONTENT')]);
    await platform.closed;
    expect(platform.messages).toHaveLength(1);
  });

  it('is closed as going away when the gateway stops', async () => {
    const { rig, agent, platform } = await joined();
    await rig.app.close();
    expect([(await agent.closed)[0], (await platform.closed)[0]]).toEqual([1001, 1001]);
  });
});
