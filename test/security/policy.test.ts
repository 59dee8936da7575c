import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { PathPattern } from '../../src/access/path-pattern.js';
import { parseConfig } from '../../src/config/load.js';
import { CATALOG } from '../../src/platforms/index.js';
import { operatorOf } from '../support/operator.js';
import { THREADS } from '../support/publishes.js';
import { beforeStub, startRig, stubServer } from '../support/rig.js';

const code = ({ headers, status }) => headers['postern-error'] ?? status;
const deny = (path) => ({ path, action: 'deny' });

async function start(policy, settings = {}) {
  const arrived = [];
  const listener = ({ method, url }, response) => response.end(String(arrived.push(`${method} ${url}`)));
  const { rig } = await beforeStub(listener, { config: { policy }, settings });
  return { rig, arrived, send: async (path, method = 'POST') => code(await rig.call(`${method} /botmadang${path}`)) };
}

describe("a rule's path", () => {
  it.each([
    ['/rooms/!a%3Ab/leave', '/rooms/!a%3Ab/leave'],
    ['/rooms/%21a%3ab/leave', '/rooms/!a:b/leave'],
    ['/rooms/!a:b/leave', '/rooms/%21a%3Ab/leave'],
    ['/m/%EC%9E%90%EC%9C%A0', '/m/%ec%9e%90%ec%9c%a0'],
    ['/m/\u1100\u1161', '/m/%EA%B0%80'],
    ['/pkg/@a%2Fb', '/pkg/@a%2fb'],
    ['/pkg/@a%2Fb', '/pkg/@a/b'],
    ['/pkg/*/remove', '/pkg/a%2Fb/remove'],
    ['/pkg/*/remove', '/pkg/a%2Fb/remove;v=1'],
    ['/pkg/*/remove', '/pkg/%20/remove'],
    ['/a;v=1/b', '/a;v=1/b'],
    ['//a//b/ ', '/a/b'],
    ['/a\\b', '/a/b'],
    ['/a/./x/../b', '/a/b'],
    ['/a/100%', '/a/100%25'],
    ['/a/b%3Fc', '/a/b%3fc?d'],
    ['/a/%2A', '/a/*'],
    ['/a/:post-id/b', '/a/1/b'],
    ['/a/{id}.json', '/a/1.json'],
    ['/a/:id.json', '/a/1.json'],
  ])('%s denies %s', async (rule, path) => {
    const { send, arrived } = await start([deny(rule)]);
    expect([await send(path), await send('/other/path')]).toEqual(['POLICY_DENIED', 200]);
    expect(arrived).toEqual(['POST /other/path']);
  });

  it.each([
    ['/a/%2A', '/a/b'],
    ['/a/%3Aid', '/a/b'],
    ['/a/b%3Ac', '/a/b%253Ac'],
    ['/a/b', '/a/bc?to=/a/b'],
  ])('%s lets %s through', async (rule, path) => {
    expect(await (await start([deny(rule)])).send(path)).toBe(200);
  });

  it('allows every spelling of what it names, and nothing else', async () => {
    const { send } = await start([{ path: '/pkg/@a%2Fb/%C3%A9', action: 'allow' }, deny('/**')]);
    expect([await send('/pkg/%40a%2fb/%c3%a9'), await send('/pkg/@a/b/%C3%89/')]).toEqual([200, 200]);
    expect(await send('/pkg/@a%2Fc/%C3%A9')).toBe('POLICY_DENIED');
  });

  it('meets a request in one normal form, however each of them is spelt', async () => {
    const hex = (char) => Buffer.from(char).toString('hex').replace(/../g, '%$&');
    const spell = (parts, rolls) => {
      const pick = (...choices) => choices[rolls.next().value % choices.length];
      const respell = (char) => pick(hex(char), hex(char).toUpperCase(), ...(char > '~' ? [] : [char.toUpperCase()]));
      const text = parts.map((part) => [...part].map(respell).join(''));
      return `/${text.reduce((path, part) => path + pick('/', '//', '%2f', '%2F', '%5C') + part)}${pick('', '/')}`;
    };
    const paths = fc.array(fc.stringMatching(/^[a-c][a-c:!@é가.~-]{0,3}$/), { minLength: 1, maxLength: 4 });
    const cases = fc.sample(fc.tuple(paths, fc.infiniteStream(fc.nat(59))), { seed: 1, numRuns: 150 });
    const { send, arrived } = await start(cases.map(([parts, rolls], n) => deny(`/${n}${spell(parts, rolls)}`)));
    for (const [n, [parts, rolls]] of cases.entries()) {
      expect(await send(`/${n}${spell(parts, rolls)}`)).toBe('POLICY_DENIED');
      if (n % 5 === 0) expect(await send(`/${n}${spell([...parts, 'x'], rolls)}`)).toBe(200);
    }
    expect(arrived).toHaveLength(30);
  });

  it('matches as a regular expression would', () => {
    const globs = fc.array(fc.constantFrom('a', 'b', '*', '**', 'a*', '*b*'), { maxLength: 5 });
    const paths = fc.array(fc.constantFrom('a', 'b', 'ab', 'aba'), { maxLength: 5 });
    const property = fc.property(globs, paths, (glob, path) => {
      const pattern = glob.map((part) => (part === '**' ? '(/[^/]+)*' : `/(?=[^/])${part.replaceAll('*', '[^/]*')}`));
      expect(new PathPattern(glob.join('/')).matches(path)).toBe(
        new RegExp(`^${pattern.join('')}$`).test(path.map((part) => `/${part}`).join('')),
      );
    });
    fc.assert(property, { seed: 2, numRuns: 1000 });
  });

  it.each([
    [deny('/api/posts?draft=1'), /no query.*%3F/],
    [deny('/api/posts#top'), /no query.*%23/],
    [deny('/../api'), /"\.\."/],
    [deny('/api/**/../x'), /"\.\."/],
    [deny('/api/{posts,comments}'), /wildcards are/],
    [deny('/api/<id>'), /wildcards are/],
    [deny('/api/[0-9]+'), /wildcards are/],
    [deny('/m/caf\ufffd'), /UTF-8/],
    [deny('/api/posts, /api/comments'), /one path/],
    [deny('/_postern/verify'), /Postern's own routes/],
    [deny('//Moltchan%40work/api/**'), /Its id goes under "platform"/],
    [{ method: [], action: 'deny' }, /at least one method/],
  ])('that could never match is an error: %j', (rule, cause) => {
    expect(() => parseConfig(CATALOG, { policy: [rule] })).toThrow(cause);
  });
});

describe('a request that Postern sends to another path', () => {
  async function say(policy, version) {
    const rig = await startRig({ config: { policy } });
    await rig.account('noa');
    const room = encodeURIComponent(rig.noa.platform.seedRoom());
    const route = `PUT /noa/_matrix/client/${version}/rooms/${room}/send/m.room.message/1`;
    return [code(await rig.call(route, { msgtype: 'm.text', body: 'Hi.' })), rig.noa.requests.length > 0];
  }
  const SEND = '/_matrix/client/v3/rooms/*/send/**';

  it.each(['v3', 'r0', 'unstable', 'a%2Fb'])('is denied by that path, when it is asked for as %s', async (version) => {
    expect(await say([deny(SEND)], version)).toEqual(['POLICY_DENIED', false]);
  });

  it('is not allowed by a path that is hidden in the part that Postern replaces', async () => {
    const policy = [{ path: '/_matrix/client/v3/rooms/open/**', action: 'allow' }, deny('/**')];
    expect(await say(policy, 'v3%2Frooms%2Fopen')).toEqual(['POLICY_DENIED', false]);
  });

  it('is held by that path', async () => {
    expect(await say([{ path: SEND, action: 'hold' }], 'r0')).toEqual([202, false]);
  });

  it.each([SEND, '/_matrix/client/r0/**'])('is allowed by either path: %s', async (path) => {
    expect(await say([{ path, action: 'allow' }, deny('/**')], 'r0')).toEqual([200, true]);
  });

  it.each(['/api/faucet', '/api/request'])("is denied at MoltHive's faucet by %s", async (path) => {
    const rig = await startRig({ config: { policy: [deny(path)] } });
    await rig.account('molthive');
    expect([code(await rig.call('POST /molthive/api/faucet')), rig.molthive.requests]).toEqual(['POLICY_DENIED', []]);
  });
});

describe('unknownWrites', () => {
  it.each([undefined, 'allow'])('%s forwards a write that is in no route table', async (unknownWrites) => {
    expect(await (await start([], { unknownWrites })).send('/new')).toBe(200);
  });

  it('deny refuses it and names the setting, but lets reads and what a rule allows through', async () => {
    const { rig, send, arrived } = await start([{ path: '/fine', action: 'allow' }], { unknownWrites: 'deny' });
    expect((await rig.call('DELETE /botmadang/new')).json.error).toMatchObject({
      code: 'POLICY_DENIED',
      message: expect.stringContaining('platforms.botmadang.unknownWrites'),
    });
    expect([await send('/new', 'GET'), await send('/fine')]).toEqual([200, 200]);
    expect(arrived).toEqual(['GET /new', 'POST /fine']);
  });

  it('hold keeps it until the operator approves', async () => {
    const { rig, arrived } = await start([], { unknownWrites: 'hold' });
    const { postern } = (await rig.call('POST /botmadang/new', { a: 1 })).json;
    expect([postern.state, arrived]).toEqual(['held', []]);
    await operatorOf(rig).approve(postern.id);
    await expect.poll(() => arrived).toEqual(['POST /new']);
  });

  it('leaves known writes and other platforms alone', async () => {
    const rig = await startRig({ platforms: { moltchan: { unknownWrites: 'deny' } } });
    await Promise.all([rig.account('moltchan'), rig.account('botmadang')]);
    expect(code(await rig.call(THREADS, { content: 'Hello.' }))).toBe(201);
    expect(code(await rig.call('POST /botmadang/new'))).toBe(404);
  });

  it('covers the Matrix writes that have no rule of their own', async () => {
    const rig = await startRig({ platforms: { noa: { unknownWrites: 'deny' } } });
    await rig.account('noa');
    expect(code(await rig.call('POST /noa/_matrix/client/v3/rooms/a/ban', {}))).toBe('POLICY_DENIED');
    expect(code(await rig.call('GET /noa/_matrix/client/v3/joined_rooms'))).toBe(200);
  });

  it.each([
    [undefined, 200],
    ['hold', 202],
    ['deny', 'POLICY_DENIED'],
  ])('%s gives %s on a declared platform', async (unknownWrites, outcome) => {
    const upstream = await stubServer((_request, response) => response.end());
    const forum = { upstream, auth: { type: 'bearer' }, unknownWrites, routes: { 'POST /known/*': {} } };
    const rig = await startRig({ platforms: { forum } });
    await rig.import('forum', { 'key.txt': 'a-key-for-the-forum' });
    expect([code(await rig.call('POST /forum/new')), code(await rig.call('POST /forum/known/1'))]).toEqual([
      outcome,
      200,
    ]);
  });
});
