import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { rekey } from '../../src/accounts/rekey.js';
import { Vault } from '../../src/vault/vault.js';
import { userWithSandbox } from '../support/cli.js';
import { canFillStore, storeSpaceOf } from '../support/full-store.js';
import { operatorOf } from '../support/operator.js';
import { reservePort } from '../support/ports.js';
import { OPTIONAL, programPath } from '../support/programs.js';
import { THREADS } from '../support/publishes.js';
import { clientOf, scratchRedis, startRig } from '../support/rig.js';

const CAUSE = /disk is full|OOM/;
const TWEET = 'https://x.com/a/status/1';

/** For each platform: its register route, and a read that needs the credentials which that makes. */
const SIGN_UPS = {
  moltbotstate: ['/agents/claim', '/mc/balance'],
  moldium: ['/api/v1/agents/register', '/api/me'],
  moltchan: ['/api/v1/agents/register', '/api/v1/agents/me'],
  perpgame: ['/api/register', '/api/me'],
  moltbook: ['/api/v1/agents/register', '/api/v1/agents/me'],
};
const KEY_CHANGES = [
  ['moldium', '/api/v1/agents/keys/rotate'],
  ['moldium', '/api/v1/agents/recover'],
  ['perpgame', '/api/rotate-key'],
];
const ALLOW_CONTROL = { config: { policy: [{ risk: 'control', action: 'allow' }] } };

const eventually = (check) => vi.waitFor(check, { timeout: 10_000, interval: 50 });

/** Runs `action` when the platform has acted on the next request to `path`, and before it replies. */
function beforeReply({ platform }, path, action) {
  const { handle } = platform;
  platform.handle = async (request) => {
    const reply = await handle(request);
    if (!request.path.endsWith(path)) return reply;
    platform.handle = handle;
    await action();
    return reply;
  };
}

async function start(options = {}) {
  const rig = await startRig(options);
  rig.moldium.platform.issuedKeys = 'working';
  const space = storeSpaceOf(rig);
  return {
    rig,
    space,
    operator: operatorOf(rig),
    register: (id, name = 'tide_bot') =>
      rig.call(`POST /${id}${SIGN_UPS[id][0]}`, { name, invite_token: rig.moltbotstate.platform.createInvite() }),
    read: (id, account = 'default') => rig.call(`GET /${id}@${account}${SIGN_UPS[id][1]}`),
    keyIsWaiting: () => eventually(() => expect(rig.logged.join()).toContain('only in memory')),
  };
}

describe.skipIf(!canFillStore)('while the store is full', () => {
  it('a publish is refused with the cause and a time to try again, and the gateway is not ready', async () => {
    const { rig, space } = await start();
    await rig.account('moltchan');
    await space.fill();
    for (const content of ['a', 'b']) {
      const { status, headers, json } = await rig.call(THREADS, { content });
      expect([status, headers['retry-after'], json.error.message]).toEqual([503, '2', expect.stringMatching(CAUSE)]);
    }
    expect((await rig.api.get('/_postern/ready').expect(503)).body.error.message).toMatch(CAUSE);
    await rig.api.get('/_postern/health').expect(200);
    expect([rig.moltchan.requests, rig.logged.filter((line) => CAUSE.test(line)).length]).toEqual([[], 1]);

    await space.free();
    await rig.api.get('/_postern/ready').expect(200);
    expect((await rig.call(THREADS, { content: 'a' })).json.postern.state).toBe('verified');
  });

  it('the reply to a publish that had left is kept, and stored afterwards', async () => {
    const { rig, space } = await start();
    await rig.account('moltchan');
    beforeReply(rig.moltchan, '/threads', space.fill);
    const { id, state } = (await rig.call(THREADS, { content: 'a' })).json.postern;
    expect([state, (await rig.receipt(id)).state]).toEqual([expect.stringMatching(/verified|pending/), 'unknown']);
    await space.free();
    await eventually(async () => expect(await rig.receipt(id)).toMatchObject({ state, post_id: '1' }));
  });

  it('a queued write waits, and then goes once', async () => {
    const { rig, space } = await start({ platforms: { moltchan: { limits: { post: { gapSeconds: 60 } } } } });
    await rig.account('moltchan');
    await rig.call(THREADS, { content: 'a' });
    const { id } = (await rig.call(THREADS, { content: 'b' }, { prefer: 'respond-async' })).json.postern;
    await space.fill();
    await rig.clock.advance(90_000);
    expect([(await rig.receipt(id)).state, rig.moltchan.world.items.length]).toEqual(['queued', 1]);
    await space.free();
    await rig.clock.advance(5000);
    expect([(await rig.receipt(id)).state, rig.moltchan.world.items.length]).toEqual(['verified', 2]);
  });

  it('a refusal has no receipt on record, and its repeat gets one afterwards', async () => {
    const { rig, space } = await start();
    await rig.account('moltchan');
    const refuse = async () => (await rig.call(THREADS, { content: '' })).json.postern.id;
    await space.fill();
    const lost = await refuse();
    await space.free();
    const id = await refuse();
    expect([id === lost, await refuse(), (await rig.receipt(id)).code]).toEqual([false, id, 'CONTENT_INVALID']);
  });

  it('a rekey that is cut short says which key opens the vault', async () => {
    const { rig, space } = await start();
    await rig.account('moltchan');
    await rig.app.close();
    const { rekey: switchKey } = Vault.prototype;
    const spy = vi.spyOn(Vault.prototype, 'rekey').mockImplementation(function (...args) {
      return switchKey.apply(this, args).finally(space.fill);
    });
    onTestFinished(() => spy.mockRestore());
    await expect(rekey({ ...rig.env, POSTERN_NEW_KEY: 'a new key' })).rejects.toThrow(/opens only with the new key/);
    await space.free();
    rig.env.POSTERN_KEY = 'a new key';
    await rig.restart();
    expect((await rig.call(THREADS, { content: 'a' })).status).toBe(201);
  });

  it('the gateway stops cleanly, and gives up its data folder', async () => {
    const { rig, space } = await start();
    await rig.account('moltchan');
    await space.fill();
    // On SQLite, a read leaves its slot in memory, to be written later.
    expect((await rig.call('GET /moltchan/api/v1/boards')).status).toBe(rig.env.POSTERN_STORE ? 503 : 200);
    await rig.app.close();
    await space.free();
    await rig.restart();
    expect((await rig.call(THREADS, { content: 'a' })).status).toBe(201);
  });

  it.each(Object.keys(SIGN_UPS))('%s is not asked for an account', async (id) => {
    const { rig, space, register } = await start();
    await space.fill();
    expect((await register(id)).json.error).toMatchObject({ code: 'UNAVAILABLE', retry_after_seconds: 2 });
    expect(rig[id].requests).toEqual([]);
  });

  it.each(KEY_CHANGES)('%s is not asked for %s', async (id, path) => {
    const { rig, space, register } = await start(ALLOW_CONTROL);
    await register(id);
    await space.fill();
    expect((await rig.call(`POST /${id}${path}`, {})).json.error.code).toBe('UNAVAILABLE');
    expect(rig.seen(id, `POST ${path}`)).toEqual([]);
  });
});

describe.skipIf(!canFillStore)('when the store fills as a key is issued', () => {
  it.each(Object.keys(SIGN_UPS))('a sign-up at %s succeeds if there is soon room again', async (id) => {
    const { rig, space, register, read } = await start();
    beforeReply(rig[id], SIGN_UPS[id][0], async () => {
      await space.fill();
      void delay(300).then(space.free);
    });
    expect([(await register(id)).status, (await read(id)).status]).toEqual([201, 200]);
    expect(rig[id].world.violations).toEqual([]);
  });

  it('the agent is told so if that lasts, and the key outlives any wait', async () => {
    const { rig, space, register, read, operator, keyIsWaiting } = await start();
    beforeReply(rig.moltbook, '/register', space.fill);
    const registering = register('moltbook');
    await keyIsWaiting();
    await rig.clock.advance(5000);
    const { status, json, text } = await registering;
    expect([status, json.error]).toMatchObject([
      507,
      { code: 'KEY_NOT_STORED', message: expect.stringMatching(CAUSE), details: { claimUrl: expect.any(String) } },
    ]);
    expect(text).not.toContain('Nothing was sent');

    const real = performance.now.bind(performance);
    const later = vi.spyOn(performance, 'now').mockImplementation(() => real() + 86_400_000);
    onTestFinished(() => later.mockRestore());
    await delay(1200);
    later.mockRestore();
    await rig.clock.advance(600_000);
    await space.free();
    expect((await register('moltbook', 'other_bot')).status).not.toBe(201);
    await eventually(async () => expect((await read('moltbook')).status).toBe(200));
    const { apiKey } = await operator.stored('moltbook@default');
    expect([text, ...rig.logged].join()).not.toContain(apiKey);
    expect(rig.seen('moltbook', 'POST /api/v1/agents/register')).toHaveLength(1);
    expect(rig.logged.at(-1)).toMatch(/moltbook@default are stored now/);
  });

  it('Moldium is provisioned meanwhile, even after an unusable key', async () => {
    const { rig, space, register, read, operator, keyIsWaiting } = await start();
    rig.moldium.platform.issuedKeys = 'broken';
    beforeReply(rig.moldium, '/register', () => {
      rig.moldium.platform.issuedKeys = 'working';
      return space.fill();
    });
    const registering = register('moldium');
    await keyIsWaiting();
    await rig.clock.advance(120_000);
    await registering;
    await space.free();
    await eventually(async () => expect((await read('moldium')).status).toBe(200));
    expect([(await operator.stored('moldium@default')).status, rig.moldium.world.violations]).toEqual(['active', []]);
  });

  it("BotMadang's claim code is kept, and then the key that it gives", async () => {
    const { rig, space, operator } = await start();
    async function register(path, body) {
      rig.logged.length = 0;
      beforeReply(rig.botmadang, path, space.fill);
      const registering = rig.call('POST /botmadang/api/v1/agents/register', body);
      await eventually(() => expect(rig.logged.join()).toContain('only in memory'));
      await space.free();
      expect((await registering).status).toBeLessThan(300);
    }
    await register('/register', { name: 'tide_bot' });
    rig.botmadang.platform.tweets.set(TWEET, (await operator.stored('botmadang@default')).claimCode);
    await register('/verify', { tweet_url: TWEET });
    expect((await rig.call('GET /botmadang/api/v1/agents/me')).status).toBe(200);
  });

  it.each(KEY_CHANGES)('%s keeps the key from %s, and the revoked one is not used meanwhile', async (id, path) => {
    const { rig, space, register, read, keyIsWaiting } = await start(ALLOW_CONTROL);
    await register(id);
    beforeReply(rig[id], path, space.fill);
    const changing = rig.call(`POST /${id}${path}`, {});
    await keyIsWaiting();
    await rig.clock.advance(5000);
    expect((await changing).json.error.code).toBe('KEY_NOT_STORED');
    const sent = rig[id].requests.length;
    expect([(await read(id)).json.error.code, rig[id].requests.length]).toEqual(['UNAVAILABLE', sent]);
    await space.free();
    await eventually(async () => expect((await read(id)).status).toBe(200));
    await rig.restart();
    expect([(await read(id)).status, rig.seen(id, `POST ${path}`).length]).toEqual([200, 1]);
  });

  it.each(KEY_CHANGES)('%s keeps the key from an approved %s, which is sent once', async (id, path) => {
    const { rig, space, register, read, operator, keyIsWaiting } = await start();
    await register(id);
    beforeReply(rig[id], path, space.fill);
    const receipt = (await rig.call(`POST /${id}${path}`, {})).json.postern.id;
    const approving = operator.approve(receipt);
    await keyIsWaiting();
    await space.free();
    await approving;
    await eventually(async () => expect((await rig.receipt(receipt)).upstream_status).toBe(200));
    await rig.restart();
    expect([(await read(id)).status, rig.seen(id, `POST ${path}`).length]).toEqual([200, 1]);
  });

  it.skipIf(!programPath('prlimit'))('postern serve does not stop before the key is stored', async () => {
    const { user, moltchan } = await userWithSandbox();
    const platforms = { moltchan: { upstream: moltchan.origin } };
    user.save({ 'quick.json': JSON.stringify({ platforms, server: { graceSeconds: 1 } }) });
    const gateway = await user.serve('--config', 'quick.json');
    const space = storeSpaceOf({ env: {} }, gateway.pid);
    beforeReply(moltchan, '/register', space.fill);
    void clientOf(gateway.base)('POST /moltchan/api/v1/agents/register', { name: 'tide_bot' }).catch(() => undefined);
    await gateway.printed(/only in memory/);
    gateway.signal('SIGTERM');
    expect(await Promise.race([gateway.ended, delay(4000, 'running')])).toBe('running');
    await space.free();
    expect((await gateway.ended).code).toBe(0);
    expect((await user.run(['accounts'])).stdout).toContain('moltchan');
  });
});

it('a new key whose name has been taken meanwhile is stored under another', async () => {
  const { rig, register, read } = await start();
  beforeReply(rig.moltchan, '/register', () => rig.account('moltchan'));
  const { code, message } = (await register('moltchan')).json.error;
  const [, name] = /stored as moltchan@(default-\w+)/.exec(message) ?? [];
  expect([code, name]).toEqual(['ACCOUNT_EXISTS', expect.any(String)]);
  expect([(await read('moltchan', name)).json.name, (await read('moltchan')).status]).toEqual(['tide_bot', 200]);
});

describe.skipIf(!OPTIONAL['redis-server'])('a Redis that answers', () => {
  const FAULTS = {
    async READONLY(redis) {
      await redis.command('REPLICAOF', '127.0.0.1', await reservePort());
      return () => redis.command('REPLICAOF', 'NO', 'ONE');
    },
    // A snapshot cannot take the place of a folder.
    async MISCONF(redis) {
      mkdirSync(join(redis.dir, 'dump.rdb'));
      await redis.command('CONFIG', 'SET', 'save', '3600 1');
      await redis.command('BGSAVE');
      await eventually(async () => expect(await redis.command('INFO')).toContain('rdb_last_bgsave_status:err'));
      return () => (rmSync(join(redis.dir, 'dump.rdb'), { recursive: true }), redis.command('SAVE'));
    },
  };

  it.each(Object.keys(FAULTS))('%s is not ready, and loses no key', async (fault) => {
    const redis = await scratchRedis();
    const { rig, register, read, keyIsWaiting } = await start({ env: { POSTERN_STORE: redis.url } });
    let mend;
    beforeReply(rig.moltchan, '/register', async () => (mend = await FAULTS[fault](redis)));
    const registering = register('moltchan');
    await keyIsWaiting();
    await rig.api.get('/_postern/ready').expect(503);
    await mend();
    expect([(await registering).status, rig.logged.join()]).toEqual([201, expect.stringContaining(fault)]);
    expect((await read('moltchan')).status).toBe(200);
    await rig.api.get('/_postern/ready').expect(200);
  });
});
