import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { openSqlite } from '../../src/store/driver.js';
import { RedisStore } from '../../src/store/redis/store.js';
import { newUser } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { reservePort } from '../support/ports.js';
import { OPTIONAL } from '../support/programs.js';
import { THREADS } from '../support/publishes.js';
import { filesUnder, scratchRedis, startRig } from '../support/rig.js';

const numbers = { name: 'numbers', schema: z.number() };

async function open({ url }) {
  const store = await RedisStore.open(url);
  onTestFinished(() => store.close());
  return store;
}

describe.skipIf(!OPTIONAL['redis-server'])('Redis', () => {
  it('gives a lease to one replica, and refuses the write of one that has lost it', async () => {
    const redis = await scratchRedis();
    const [a, b] = [await open(redis), await open(redis)];
    const write = (store, lease, n) =>
      store.update(numbers, ['n'], () => ({ write: [n], result: n }), 'crash', [lease]);
    const first = await a.peers.take('job', 'a is at it');
    expect([await b.peers.take('job'), await write(a, first, 1)]).toEqual(['a is at it', 1]);
    await redis.command('PEXPIRE', 'postern:lease:job', '0');
    const second = await b.peers.take('job', 'b is at it');
    await expect(write(a, first, 2)).rejects.toThrow(/another may have taken over/);
    await first.release();
    expect([second.fence > first.fence, await a.peers.take('job'), await a.get(numbers, 'n')]).toEqual([
      true,
      'b is at it',
      1,
    ]);
  });

  it("keeps the time, whatever a replica's own clock says or does", async () => {
    const redis = await scratchRedis();
    const store = await open(redis);
    const real = performance.now.bind(performance);
    const jump = vi.spyOn(performance, 'now').mockImplementation(() => real() + 3_600_000);
    onTestFinished(() => jump.mockRestore());
    const decidedAt = await store.update(numbers, ['n'], () => ({ write: [1], result: store.clock.now() }), 'crash');
    expect(Math.abs(decidedAt - Date.now())).toBeLessThan(30_000);
  });

  it('holds no secret and no queued text in the clear', async () => {
    const redis = await scratchRedis();
    const rig = await startRig({
      env: { POSTERN_STORE: redis.url },
      config: { policy: [{ method: 'POST', action: 'hold' }] },
    });
    const { secrets } = await rig.account('moldium');
    const headers = await operatorOf(rig).caller('agent');
    await rig.call('GET /moldium/api/me', undefined, headers);
    await rig.call('POST /moldium/api/anything', { text: 'private words' }, headers);
    const token = rig.seen('moldium', 'GET /api/me')[0].headers.authorization.slice('Bearer '.length);
    const stored = Object.values(filesUnder(redis.dir)).join();
    expect(stored).toMatch(/postern:rows:shared[^]*rcpt_/);
    expect(
      [...secrets, token, headers['postern-token'], 'private words'].filter((text) => stored.includes(text)),
    ).toEqual([]);
  });

  it('refuses writes when it is full, and one from a later release is left alone', async () => {
    const redis = await scratchRedis();
    const rig = await startRig({ env: { POSTERN_STORE: redis.url } });
    await rig.account('moltchan');
    await redis.command('CONFIG', 'SET', 'maxmemory', '1');
    const { status, json } = await rig.call(THREADS, { content: 'Hi.' });
    expect([status, json.error.message, rig.moltchan.requests]).toEqual([503, expect.stringContaining('OOM'), []]);
    await rig.api.get('/_postern/ready').expect(503);
    expect(rig.logged).toEqual([expect.stringContaining('OOM')]);
    await redis.command('CONFIG', 'SET', 'maxmemory', '0');
    await redis.command('HSET', 'postern:meta', 'format', '99');
    await expect(open(redis)).rejects.toThrow(/format 99.*Upgrade Postern/);
  });

  it('is reached over verified TLS with a password, which no message shows', async () => {
    const [user, port] = [newUser(), await reservePort()];
    const [cert, key] = [join(user.folder, 'cert.pem'), join(user.folder, 'key.pem')];
    const subject = ['-subj', '/CN=redis', '-addext', 'subjectAltName=IP:127.0.0.1'];
    execFileSync(
      'openssl',
      ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject],
      { stdio: 'ignore' },
    );
    await scratchRedis(
      '--tls-port',
      port,
      '--tls-cert-file',
      cert,
      '--tls-key-file',
      key,
      '--tls-auth-clients',
      'no',
      '--requirepass',
      'open/sesame',
    );
    const tryUrl = (url, NODE_EXTRA_CA_CERTS = cert) =>
      user.run(['caller', 'list'], { env: { POSTERN_STORE: url, NODE_EXTRA_CA_CERTS } });
    const good = `rediss://:open%2Fsesame@127.0.0.1:${port}`;
    expect((await tryUrl(`${good}/3`)).code).toBe(0);
    for (const [args, cause] of [
      [[good, ''], /not from a trusted authority/],
      [[good.replace('open', 'shut')], /WRONGPASS/],
      [[`${good}/99`], /DB index/],
      [[good.replace('%2F', '/')], /percent-encode/],
      [['redis://:sesame@127.0.0.1:9'], /connection refused/],
      [['postgres://:sesame@127.0.0.1'], /not a URL of the form redis/],
    ]) {
      const { code, stderr } = await tryUrl(...args);
      expect([code, stderr, stderr.includes('sesame')]).toEqual([1, expect.stringMatching(cause), false]);
    }
  });

  it('has its settings checked by the doctor', async () => {
    const redis = await scratchRedis();
    async function doctor() {
      const { code, stdout } = await newUser().run(['doctor', '--json'], { env: { POSTERN_STORE: redis.url } });
      return [
        code,
        ...JSON.parse(stdout)
          .checks.filter(({ name }) => name.startsWith('redis'))
          .map(({ status }) => status),
      ];
    }
    expect(await doctor()).toEqual([0, 'ok', 'ok', 'ok']);
    for (const pair of [
      ['appendonly', 'no'],
      ['appendfsync', 'everysec'],
      ['maxmemory-policy', 'allkeys-lru'],
    ])
      await redis.command('CONFIG', 'SET', ...pair);
    expect(await doctor()).toEqual([2, 'fail', 'warn', 'fail']);
  });

  it('has parallel agents share one temporary gateway', async () => {
    const [user, env] = [newUser(), { POSTERN_STORE: (await scratchRedis()).url }];
    user.save({ 'config.json': '{"server":{"port":0}}' });
    const agents = [1, 2, 3].map(() =>
      user.start(['run', '--config', 'config.json', '--', 'sh', '-c', 'echo $POSTERN_URL; exec sleep 50'], { env }),
    );
    expect(new Set(await Promise.all(agents.map((agent) => agent.printed(/http/)))).size).toBe(1);
    for (const agent of agents) await agent.stop('SIGTERM');
  });

  it('is rekeyed only while no gateway runs on it', async () => {
    const rig = await startRig({ env: { POSTERN_STORE: (await scratchRedis()).url } });
    await rig.account('moltchan');
    const rekey = () => newUser().run(['vault', 'rekey'], { env: { ...rig.env, POSTERN_NEW_KEY: 'a new key' } });
    expect((await rekey()).stderr).toMatch(/Gateways are running/);
    await rig.app.close();
    expect((await rekey()).code).toBe(0);
    rig.env.POSTERN_KEY = 'a new key';
    await rig.restart();
    expect((await rig.call(THREADS, { content: 'Hi.' })).status).toBe(201);
  });
});

describe.skipIf(!OPTIONAL['redis-server'])('postern store migrate', () => {
  async function installed() {
    const rig = await startRig({
      env: { POSTERN_STORE: '' },
      platforms: { moltchan: { limits: { post: { gapSeconds: 600 } } } },
    });
    await rig.account('moltchan');
    const redis = await scratchRedis();
    const migrate = (more = {}) =>
      newUser().run(['store', 'migrate'], { env: { ...rig.env, POSTERN_STORE: redis.url, ...more } });
    return { rig, redis, migrate };
  }

  it('moves accounts, callers, slots, receipts, keys and the outbox, and retires the database', async () => {
    const { rig, redis, migrate } = await installed();
    const headers = await operatorOf(rig).caller('agent');
    const post = (content, more = {}) => rig.call(THREADS, { content }, { ...headers, ...more });
    const [first, queued] = [
      await post('One.', { 'idempotency-key': 'k' }),
      await post('Two.', { prefer: 'respond-async' }),
    ];
    expect((await migrate()).stderr).toMatch(/Another gateway is already running/);
    await rig.app.close();
    expect((await migrate({ POSTERN_KEY: 'wrong' })).stderr).toMatch(/Wrong vault key/);
    expect((await migrate()).stdout).toContain('Accounts: 1, callers: 1, receipts: 2.');
    expect((await migrate()).stderr).toMatch(/moved already/);
    await expect(rig.restart()).rejects.toThrow(/moved to Redis/);
    const old = openSqlite(join(rig.env.POSTERN_HOME, 'postern.db'), 0);
    onTestFinished(() => old.close());
    expect(old.pragma('user_version')).toBeGreaterThan(1);

    rig.env.POSTERN_STORE = redis.url;
    await rig.restart();
    expect([(await rig.call(THREADS, {})).status, (await post('Three.')).status]).toEqual([401, 429]);
    expect((await post('One.', { 'idempotency-key': 'k' })).json.postern.id).toBe(first.json.postern.id);
    await rig.clock.advance(601_000);
    const { receipts } = (await rig.call('GET /_postern/receipts?state=verified', undefined, headers)).json;
    expect(receipts.map(({ id }) => id)).toEqual([queued, first].map(({ json }) => json.postern.id));
  });

  it('leaves a database that opens again once the mark is deleted', async () => {
    const { rig, migrate } = await installed();
    await rig.app.close();
    await migrate();
    rmSync(join(rig.env.POSTERN_HOME, 'moved-to-redis'));
    await rig.restart();
    expect((await rig.call(THREADS, { content: 'Hi.' })).status).toBe(201);
  });

  it('does not merge into another installation', async () => {
    const { rig, redis, migrate } = await installed();
    await rig.app.close();
    await newUser().run(['caller', 'add', 'other'], { env: { POSTERN_STORE: redis.url } });
    expect((await migrate()).stderr).toMatch(/holds another installation/);
    expect(await redis.command('HKEYS', 'postern:rows:callers')).toEqual(['other']);
  });

  it('can be run again after it was cut off, and nothing serves from half a copy', async () => {
    const { rig, redis, migrate } = await installed();
    await rig.app.close();
    await redis.command('ACL', 'SETUSER', 'default', '-hlen');
    expect((await migrate()).stderr).toMatch(/The move has failed/);
    await expect(open(redis)).rejects.toThrow(/not finished/);
    await redis.command('ACL', 'SETUSER', 'default', '+hlen');
    expect((await migrate()).code).toBe(0);
  });
});
