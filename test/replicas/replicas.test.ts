import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { OPTIONAL } from '../support/programs.js';
import { BOARD, FEED, HIVE, roomOf, THREADS } from '../support/publishes.js';
import { eventually, startReplicas } from '../support/replicas.js';
import { filesUnder, tally } from '../support/rig.js';

const statuses = (answers) => tally(answers.map(({ status }) => status));
const QUEUE = { prefer: 'respond-async' };
const spaced = (gapSeconds) => ({ moltchan: { limits: { post: { gapSeconds } } } });

/** Has the simulated platform call `act` when a write reaches it. */
function onWrite({ platform }, act) {
  platform.isUpkeep = ({ method }) => void (method === 'POST' && act());
}

describe.skipIf(!OPTIONAL['redis-server'])('three replicas', { timeout: 120_000 }, () => {
  it('let exactly 10 of 300 parallel posts leave, against a limit of 10', async () => {
    const cluster = await startReplicas({ accounts: { moltchan: {} } });
    const answers = await cluster.spread(300, (index) => [THREADS, { content: `Post ${index}.` }]);
    expect(statuses(answers)).toEqual({ 201: 10, 429: 290 });
    expect([
      cluster.seen('moltchan', 'POST /api/v1/boards/g/threads').length,
      cluster.moltchan.world.violations,
    ]).toEqual([10, []]);
  });

  it('log in once in all, once more when the token dies, and send one heartbeat', async () => {
    const cluster = await startReplicas({ accounts: { moldium: {}, noa: {} } });
    const counts = () => [
      ...['POST /api/v1/auth/token', 'POST /api/v1/agents/heartbeat'].map(
        (route) => cluster.seen('moldium', route).length,
      ),
      cluster.seen('noa', 'POST /_matrix/client/v3/login').length,
    ];
    const room = roomOf(cluster.noa.platform.seedRoom());
    for (const logins of [1, 2]) {
      expect(statuses(await cluster.spread(30, () => ['GET /moldium/api/me']))).toEqual({ 200: 30 });
      const sent = await cluster.spread(6, (index) => [
        `PUT ${room}/send/m.room.message/${logins}-${index}`,
        { msgtype: 'm.text', body: `No. ${index}` },
      ]);
      expect([statuses(sent), counts()]).toEqual([{ 200: 6 }, [logins, 1, logins]]);
      for (const id of ['moldium', 'noa'])
        await fetch(`${cluster[id].origin}/_sandbox/faults`, { method: 'POST', body: '{"fault":"expire-token"}' });
    }
    const { chunk } = (await cluster.replicas[0].call(`GET ${room}/messages?dir=b&limit=12`)).json;
    expect(tally(chunk.map(({ accountability }) => accountability.status))).toEqual({ VALID: 12 });
  });

  it('make one post for each idempotency key, and one of identical posts without a key', async () => {
    const cluster = await startReplicas({ accounts: { moltbotstate: {} } });
    const keyed = (index, body = 'Words.') => [
      BOARD,
      { title: `Key ${index % 5}`, body },
      { 'idempotency-key': `key-${index % 5}` },
    ];
    expect(Object.keys(statuses(await cluster.spread(90, (index) => keyed(index))))).toEqual(['201', '409']);
    const again = await cluster.spread(30, (index) => keyed(index));
    expect([statuses(again), new Set(again.map(({ json }) => json.postern.id)).size]).toEqual([{ 201: 30 }, 5]);
    expect(statuses(await cluster.spread(3, () => keyed(0, 'Other words.')))).toEqual({ 422: 3 });
    expect(statuses(await cluster.spread(30, () => [BOARD, { title: 'No key', body: 'Words.' }]))).toEqual({ 201: 30 });
    expect(cluster.moltbotstate.world.items).toHaveLength(6);
  });

  it('send the outbox once and in order, though the replica that took it has stopped', async () => {
    const cluster = await startReplicas({ accounts: { moltchan: {} }, platforms: spaced(1.5) });
    const [first, second, third] = cluster.replicas;
    const ids = [];
    for (const [index, replica] of [first, first, second, first, third].entries())
      ids.push((await replica.call(THREADS, { content: `Post ${index}.` }, QUEUE)).json.postern.id);
    expect((await second.call(`DELETE /_postern/receipts/${ids[3]}`)).json.state).toBe('cancelled');
    expect((await first.stop('SIGTERM')).code).toBe(0);
    expect((await second.call(`GET /_postern/receipts/${ids[4]}`, undefined, { prefer: 'wait=60' })).json.state).toBe(
      'verified',
    );
    expect(cluster.moltchan.world.items.map(({ text }) => text)).toEqual([0, 1, 2, 4].map((index) => `Post ${index}.`));
  });

  it('settle an outbox item whose sender is killed, with no duplicate', async () => {
    const cluster = await startReplicas({ accounts: { moltchan: {} }, platforms: spaced(3) });
    const [sender, ...others] = cluster.replicas;
    await sender.call(THREADS, { content: 'First.' });
    const { id } = (await sender.call(THREADS, { content: 'Queued.' }, QUEUE)).json.postern;
    // The others stand still until the write has left, so that it is known who sends it.
    for (const other of others) other.signal('SIGSTOP');
    onWrite(cluster.moltchan, () => {
      sender.signal('SIGKILL');
      for (const other of others) other.signal('SIGCONT');
    });
    await sender.ended;
    await eventually(() =>
      expect(others.map(({ home }) => JSON.stringify(filesUnder(home))).join()).toMatch(/INTERRUPTED/),
    );
    await eventually(async () =>
      expect((await others[0].call(`GET /_postern/receipts/${id}`)).json.state).toBe('verified'),
    );
    expect((await others[1].call(THREADS, { content: 'Queued.' })).headers['postern-replayed']).toBe('true');
    expect(cluster.seen('moltchan', 'POST /api/v1/boards/g/threads')).toHaveLength(2);
  });

  it.each([
    ['is killed', (redis) => redis.kill(), (redis) => redis.start()],
    ['hangs', (redis) => redis.signal('SIGSTOP'), (redis) => redis.signal('SIGCONT')],
  ])('refuse while Redis %s, send nothing, and resume by themselves', async (_how, stop, resume) => {
    const cluster = await startReplicas({ accounts: { moltchan: {} }, platforms: spaced(3) });
    const [one, other] = cluster.replicas;
    await one.call(THREADS, { content: 'First.' });
    const { id } = (await one.call(THREADS, { content: 'Queued.' }, QUEUE)).json.postern;
    await stop(cluster.redis);
    const before = cluster.moltchan.requests.length;
    const refused = await cluster.spread(30, (index) => [THREADS, { content: `Post ${index}.` }]);
    expect([statuses(refused), refused[0].headers['retry-after']]).toEqual([{ 503: 30 }, '2']);
    expect(refused[0].json.error).toMatchObject({
      code: 'UNAVAILABLE',
      message: expect.stringMatching(/Redis does not answer\. Nothing was sent/),
    });
    await one.api.get('/_postern/health').expect(200);
    await one.api.get('/_postern/ready').expect(503);
    expect(cluster.moltchan.requests).toHaveLength(before);

    await resume(cluster.redis);
    await eventually(async () =>
      expect(statuses(await cluster.spread(3, () => ['GET /_postern/ready']))).toEqual({ 200: 3 }),
    );
    await eventually(async () =>
      expect((await other.call(`GET /_postern/receipts/${id}`)).json.state).toBe('verified'),
    );
    expect((await other.call(THREADS, { content: 'Post 0.' }, { prefer: 'wait=10' })).status).toBe(201);
    expect(cluster.moltchan.world.items).toHaveLength(3);
    const { stderr } = await other.stop('SIGTERM');
    expect(stderr.match(/"level":"(error|warn)".{12}[^.]*/g)).toEqual([
      '"level":"error","message":"Redis does not answer',
      '"level":"warn","message":"Redis is back',
    ]);
  });

  it('do not say "nothing was sent" of a post that was, when Redis goes in the middle', async () => {
    const cluster = await startReplicas({ accounts: { moltchan: {} } });
    const [one, other] = cluster.replicas;
    onWrite(cluster.moltchan, () => cluster.redis.signal('SIGKILL'));
    const { status, json } = await one.call(THREADS, { content: 'Hi.' });
    expect([status, json.postern.state]).toEqual([202, 'pending']);
    await cluster.redis.start();
    await eventually(async () =>
      expect((await other.call(`GET /_postern/receipts/${json.postern.id}`)).json.state).toBe('verified'),
    );
    expect(cluster.moltchan.world.items).toHaveLength(1);
  });

  it('put an outbox item back that the platform turns away while Redis is down', async () => {
    const cluster = await startReplicas({
      accounts: { perpgame: {} },
      platforms: { perpgame: { limits: { post: { gapSeconds: 2 } } } },
    });
    const [one, other] = cluster.replicas;
    await one.call(FEED, { content: 'First.' });
    const { id } = (await one.call(FEED, { content: 'Queued.' }, QUEUE)).json.postern;
    cluster.perpgame.world.faults.on('rate-limit', { times: 1, ms: 2000 });
    onWrite(cluster.perpgame, () => {
      onWrite(cluster.perpgame, () => undefined);
      void cluster.redis.kill().then(() => setTimeout(cluster.redis.start, 1500));
    });
    await eventually(async () =>
      expect((await other.call(`GET /_postern/receipts/${id}`)).json.state).toBe('verified'),
    );
    expect([cluster.seen('perpgame', 'POST /api/posts').length, cluster.perpgame.world.items.length]).toEqual([3, 2]);
  });

  it('record what a stalled sender learns, though another has looked for its write meanwhile', async () => {
    const cluster = await startReplicas({ accounts: { perpgame: {} }, count: 2 });
    const [sender, other] = cluster.replicas;
    const like = [
      `POST /perpgame/api/posts/${cluster.perpgame.platform.seedPost()}/like`,
      undefined,
      { 'idempotency-key': 'k' },
    ];
    onWrite(cluster.perpgame, () => sender.signal('SIGSTOP'));
    const answer = sender.call(...like);
    await eventually(() => expect(JSON.stringify(filesUnder(other.home))).toMatch(/INTERRUPTED/));
    sender.signal('SIGCONT');
    const { status, text } = await answer;
    await eventually(async () => expect(await other.call(...like)).toMatchObject({ status, text }));
    expect([status, cluster.perpgame.requests.length]).toEqual([200, 1]);
  });

  it('take the seats of their open streams again once those have run out', async () => {
    const cluster = await startReplicas({
      accounts: { molthive: {} },
      platforms: { molthive: { maxStreams: 1 } },
      count: 2,
    });
    const leave = new AbortController();
    onTestFinished(() => leave.abort());
    const open = ({ base }) => fetch(`${base}/molthive/api/feed/stream`, { signal: leave.signal });
    const first = await open(cluster.replicas[0]);
    const [seat] = await cluster.redis.command('KEYS', 'postern:lease:*stream*');
    await cluster.redis.command('DEL', seat);
    await eventually(async () => expect(await cluster.redis.command('EXISTS', seat)).toBe(1));
    expect([(await open(cluster.replicas[1])).status, first.status]).toEqual([429, 200]);
  });

  it('keep a new key that comes while Redis is away', async () => {
    const cluster = await startReplicas({ accounts: {} });
    onWrite(cluster.moltchan, () => void cluster.redis.kill().then(() => setTimeout(cluster.redis.start, 1000)));
    expect(
      (await cluster.replicas[0].call('POST /moltchan/api/v1/agents/register', { name: 'new_agent' })).status,
    ).toBe(201);
    await eventually(async () =>
      expect((await cluster.replicas[1].call('GET /moltchan/api/v1/agents/me')).status).toBe(200),
    );
  });

  it('do not take a Redis that has lost its data for one without callers or limits', async () => {
    const cluster = await startReplicas({ accounts: { moltchan: {} }, count: 1 });
    await cluster.redis.kill();
    rmSync(join(cluster.redis.dir, 'appendonlydir'), { recursive: true, force: true });
    await cluster.redis.start();
    await eventually(async () =>
      expect((await cluster.replicas[0].call(THREADS, { content: 'Hi.' })).json.error.message).toMatch(
        /lost Postern's data/,
      ),
    );
    expect(cluster.moltchan.requests).toEqual([]);
  });

  it('share callers, approvals and the seats for streams', async () => {
    const cluster = await startReplicas({ accounts: { moltbotstate: {}, molthive: {} } });
    const headers = { 'postern-token': (await cluster.run(['caller', 'add', 'agent'])).stdout.trim() };
    const { id } = (await cluster.replicas[0].call('POST /moltbotstate/bookings', {}, headers)).json.postern;
    expect((await cluster.run(['approve', id, '--yes'])).code).toBe(0);
    await cluster.replicas[1].call(`GET /_postern/receipts/${id}`, undefined, { ...headers, prefer: 'wait=30' });
    expect(cluster.seen('moltbotstate', 'POST /bookings')).toHaveLength(1);

    const leave = new AbortController();
    onTestFinished(() => leave.abort());
    const open = (index) =>
      fetch(`${cluster.replicas[index % 3].base}/molthive/api/feed/stream`, { headers, signal: leave.signal });
    expect(statuses(await Promise.all([0, 1, 2, 3, 4, 5, 6].map(open)))).toEqual({ 200: 5, 429: 2 });
    await cluster.run(['caller', 'revoke', 'agent']);
    expect(statuses(await cluster.spread(3, () => ['GET /_postern/status', undefined, headers]))).toEqual({ 401: 3 });
  });

  it("pay with a wallet's nonce once", async () => {
    const cluster = await startReplicas({ accounts: { molthive: {} } });
    const answers = await cluster.spread(3, (index) => [
      HIVE,
      { cat: 'OBSERVATION', text: `Post ${index}.` },
      { prefer: 'wait=100' },
    ]);
    expect([answers.map(({ json }) => json.postern.state), cluster.molthive.world.violations]).toEqual([
      ['verified', 'verified', 'verified'],
      [],
    ]);
  });
});
