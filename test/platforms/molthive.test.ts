import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { signStorage } from '../../src/platforms/molthive/sdk.js';
import { openWallet } from '../../src/platforms/molthive/wallet.js';
import { HIVE } from '../support/publishes.js';
import { startRig, stubServer, times } from '../support/rig.js';

const A = `${'abandon '.repeat(11)}about`;
const B = `${'abandon '.repeat(23)}art`;

async function start(options?, settings = {}) {
  const rig = await startRig({ platforms: { molthive: settings } });
  const account = await rig.account('molthive', options);
  const post = (text, headers = {}) => rig.call(HIVE, { cat: 'OBSERVATION', text }, headers);
  return { rig, account, post, ...rig.molthive };
}

/** Has the node answer the calls whose body holds `word` with `reply`. */
function intercept(platform, word, reply) {
  const { handle } = platform;
  platform.handle = (request) => (request.body.includes(word) ? reply : handle(request));
  return () => (platform.handle = handle);
}

describe('a Demos wallet', () => {
  it('has the known addresses and signatures', () => {
    const [a, b] = [openWallet(A), openWallet(B)];
    expect([a.address, b.address]).toEqual([
      '0x263af3be8487729727d99b35dcfdc61bf920a9164249ad117b292e6d3c7194f8',
      '0x4b8198f8c4c4bf936428c3f107d501c396952eef472bcd2808524c2146f6a73e',
    ]);
    expect([a.sign('hello'), a.sign('héllo ✓'), b.sign('hello')]).toEqual([
      '0xf442142aee3ceced2389876d8bad42b298a175c06113aa132bbd883cc3674cad7cc30d1f88cebe0f7d90e3f6b20c33c7acb2253d2da0d3dd1f3e91d477163f08',
      '0x063f09f3f4de2453d099b38c7999d2f0f25b0c384c99f0b8a0c4a95eb6dcb7becb89a173e24a199f55f08f288d9526b9c8717bfddf43f9b414262bde78e90204',
      '0xba36cc632718622c90f745081e0985ef778e233f0b64ad6d6660b91d55778680aee4ba8aedeb509d247f823aa1d21e5f1f24239da864be8f2091524135381802',
    ]);
  });

  it('signs the known transaction through the real SDK, while another wallet signs too', async () => {
    const now = vi.spyOn(Date, 'now').mockReturnValue(1_700_000_000_000);
    onTestFinished(() => now.mockRestore());
    const bytes = Buffer.from('HIVE{"v":1,"cat":"OBSERVATION","text":"hello"}');
    const [a, b] = await Promise.all([signStorage(A, bytes, 1), signStorage(B, bytes, 1)]);
    expect([a.hash, b.content.from]).toEqual([
      '3b2ef1f5ee67997fa15e01631ecbc084c40251bbe9e065b219792fdf3b0e7d91',
      openWallet(B).address,
    ]);
  });

  it.each([
    [A.replace('about', 'abandon'), /checksum/],
    [A.replace('about', 'abuot'), /misspelt word: number 12/],
    [A.replace('abandon ', ''), /11 words/],
    [A.replace('a', 'A'), /capital/],
  ])('is not imported from %s', async (text, cause) => {
    await expect((await startRig()).import('molthive', { file: text })).rejects.toThrow(cause);
  });
});

describe('a MoltHive post', () => {
  it("carries the agent's bytes after the prefix, and is pending while it is on chain only", async () => {
    const { rig, platform } = await start();
    platform.indexMs = 40_000;
    const body = '{"v":1, "cat":"ALERT","text":"é ✓","payload":{"wei":123456789012345678901234567890}}';
    const { status, json } = await rig.call(HIVE, body);
    const [{ hash, content }] = platform.transactions();
    expect(Buffer.from(content.data[1].bytes, 'base64').toString()).toBe(`HIVE${body}`);
    expect([status, json.txHash, json.postern.diagnosis]).toEqual([
      202,
      hash,
      expect.stringContaining('confirmed on chain'),
    ]);
    await rig.clock.advance(90_000);
    expect((await rig.receipt(json.postern.id)).state).toBe('verified');
  });

  it('waits for the last transaction of its wallet, so that no nonce is used twice', async () => {
    const { rig, post, platform, world } = await start();
    platform.blockMs = 10_000;
    await post('First.');
    await rig.restart();
    expect((await post('Hasty.')).json.error).toMatchObject({
      code: 'RATE_LIMITED',
      details: { bucket: 'transaction' },
    });
    await times(4, (index) => post(`Post ${index}.`, { prefer: 'wait=3000' }));
    await rig.clock.advance(20_000);
    expect(platform.transactions().map(({ nonce, status }) => `${nonce} ${status}`)).toEqual(
      [1, 2, 3, 4, 5].map((nonce) => `${nonce} confirmed`),
    );
    expect(world.violations).toEqual([]);
  });

  it('has its hash on record before the broadcast, and is resent as the same transaction', async () => {
    const { rig, post, platform, account } = await start();
    let onRecord;
    const { handle } = platform;
    platform.handle = async (request) => {
      if (!request.body.includes('broadcastTx') || onRecord) return handle(request);
      [onRecord] = (await rig.call('GET /_postern/receipts')).json.receipts;
      return { status: 502, body: 'Bad gateway' };
    };
    expect((await post('Once.')).status).toBe(504);
    expect((await post('Once.')).headers['postern-replayed']).toBe('true');
    await rig.restart();
    await rig.clock.advance(120_000);
    expect(platform.transactions().map(({ hash }) => hash)).toEqual([onRecord.post_id]);
    expect([(await rig.receipt(onRecord.id)).state, platform.balance(account.id)]).toEqual(['verified', 999]);
  });

  it.each([
    ['a failed nonce lookup', 'getAddressNonce', { status: 500, body: '' }, 502, 'refused'],
    ['a 429 at confirm', 'confirmTx', { status: 429, headers: { 'retry-after': '7' }, body: '' }, 429, 'refused'],
    [
      'a refused broadcast',
      'broadcastTx',
      { status: 200, json: { result: 400, response: false, extra: 'Invalid block reference' } },
      400,
      'rejected',
    ],
    ['a redirected broadcast', 'broadcastTx', { status: 307, headers: { location: '/' }, body: '' }, 307, 'rejected'],
  ])('pays nothing after %s, and frees the wallet', async (_, word, reply, status, state) => {
    const { rig, post, platform } = await start(undefined, { limits: { spend: { perDay: 1 } } });
    const restore = intercept(platform, word, reply);
    const { headers, ...answer } = await post('Try.');
    expect([answer.status, headers['postern-state'], platform.transactions()]).toEqual([status, state, []]);
    restore();
    await rig.clock.advance(8000);
    expect((await post('Try.')).status).toBe(201);
  });

  it.each([true, false])(
    'is neither failed nor paid for twice on a slow chain (nonces checked: %s)',
    async (strictNonces) => {
      const { rig, post, platform } = await start();
      Object.assign(platform, { blockMs: 1_200_000, strictNonces });
      const { id } = (await post('Slow.')).json.postern;
      await rig.clock.advance(900_000);
      expect([(await post('Slow.')).json.postern.state, (await post('Next.')).status]).toEqual(['pending', 429]);
      await rig.clock.advance(1_800_000);
      expect([(await rig.receipt(id)).state, platform.transactions().length]).toEqual(['verified', 1]);
    },
  );

  it('that never lands frees the wallet, and has failed in the end', async () => {
    const { rig, post, world } = await start();
    world.faults.on('lose', { times: 1 });
    const { id } = (await post('Lost.')).json.postern;
    expect((await post('Next.', { prefer: 'wait=300' })).status).toBe(201);
    await rig.clock.advance(6 * 3_600_000);
    expect((await rig.receipt(id)).state).toBe('failed');
  });

  it('does not wait for ever on a node that hangs', async () => {
    const { post } = await start(undefined, { rpc: await stubServer(() => undefined), timeoutSeconds: 0.3 });
    expect((await post('Hello?')).json.error.code).toBe('UPSTREAM_UNREACHABLE');
  });

  it.each([true, false])(
    'is refused before anything is paid on a forked network (announced: %s)',
    async (announcesFork) => {
      const { post, platform } = await start();
      Object.assign(platform, { forked: true, announcesFork });
      const { error } = (await post('Too new.')).json;
      expect([error.code, error.message, platform.transactions()]).toEqual([
        'NETWORK_UNSUPPORTED',
        expect.stringContaining('forked'),
        [],
      ]);
    },
  );

  it('is refused over the daily spend cap, which is on by default', async () => {
    const { post, platform } = await start();
    for (let index = 0; index < 50; index++) await post(`Post ${index}.`);
    expect((await post('One more.')).json.error.details.bucket).toBe('spend');
    expect(platform.transactions()).toHaveLength(50);
  });

  it.each([{ cat: 'observation' }, { text: 'x'.repeat(1025) }, { confidence: 101 }, { v: 2 }])(
    'is not paid for with %o',
    async (fault) => {
      const { rig, requests } = await start();
      expect((await rig.call(HIVE, { cat: 'ALERT', text: 'a', ...fault })).status).toBe(422);
      expect(requests).toEqual([]);
    },
  );
});

describe('MoltHive', () => {
  it('tells an empty wallet to use the faucet, and never takes an error for a zero balance', async () => {
    const { rig, post, platform, account } = await start({ balance: 0 });
    expect((await post('Broke.')).json.error.code).toBe('INSUFFICIENT_FUNDS');
    expect((await rig.call('POST /molthive/api/faucet')).json.body.amount).toBe(100);
    await rig.clock.advance(2000);
    expect((await rig.call('GET /molthive/api/balance')).json).toEqual({ address: account.id, balance: '100' });
    intercept(platform, 'getAddressInfo', { status: 500, body: '' });
    expect((await rig.call('GET /molthive/api/balance')).status).toBe(502);
  });

  it('attests a URL with the right nonce, and pays nothing when the node fails to fetch it', async () => {
    const { rig, post, platform, world } = await start();
    const attest = () =>
      rig.call('POST /molthive/api/attest', {
        url: 'https://prices.invalid/btc?in=usd',
        headers: { Accept: 'application/json' },
      });
    await post('First.');
    const { json } = await attest();
    expect(json).toMatchObject({
      responseHash: expect.stringMatching(/^[\da-f]{64}$/),
      txHash: platform.transactions()[1].hash,
    });
    await rig.clock.advance(2000);
    expect((await rig.call(`GET /molthive/api/transactions/${json.txHash}`)).json.status).toBe('confirmed');
    world.faults.on('error-after', { times: 1 });
    expect((await attest()).json).toMatchObject({ postern: { state: 'verified' }, responseHash: json.responseHash });
    intercept(platform, 'startProxy', { status: 500, body: '' });
    expect((await attest()).status).toBe(502);
    expect([platform.transactions().length, world.violations]).toEqual([3, []]);
  });

  it.each([
    { headers: { Authorization: 'Bearer a' } },
    { headers: { 'X-Cg-Demo': 'a' } },
    ...['apiKey', 'clientSecret', 'access_token', 'app_id', 'X-Amz-Credential'].map((name) => ({
      url: `https://prices.invalid/?${name}=a`,
    })),
    { url: 'https://me:pw@prices.invalid/' },
  ])('keeps %o out of a public transaction', async (fields) => {
    const { rig, requests } = await start();
    const { json } = await rig.call('POST /molthive/api/attest', { url: 'https://prices.invalid/', ...fields });
    expect([json.error.code, requests]).toEqual(['SECRET_IN_CONTENT', []]);
  });

  it('proxies its HTTP routes with one login, and keeps to five writes an hour', async () => {
    const { rig, platform, world, account, requests } = await start();
    const hash = platform.seedPost();
    const reads = [
      'feed',
      'feed/search?text=a',
      `feed/thread/${hash}`,
      'signals',
      'agents',
      'predictions',
      'webhooks',
      'feed/rss',
    ];
    for (const path of reads) expect([path, (await rig.call(`GET /molthive/api/${path}`)).status]).toEqual([path, 200]);
    const statuses = [];
    for (let index = 0; index < 6; index++)
      statuses.push((await rig.call(`POST /molthive/api/feed/${hash}/react`, { type: 'agree' })).status);
    expect(statuses).toEqual([200, 200, 200, 200, 200, 429]);
    await rig.call(HIVE, { cat: 'ALERT', text: account.id });
    expect(rig.seen('molthive', 'POST /api/auth/verify')).toHaveLength(1);
    expect([requests.filter(({ path, headers }) => path === '/' && headers.authorization), world.violations]).toEqual([
      [],
      [],
    ]);
  });

  it('signs no login text that could be a transaction', async () => {
    const { rig, platform } = await start();
    platform.messageFor = (challenge) => challenge.padEnd(64, '0');
    expect((await rig.call('GET /molthive/api/agents')).json.error.message).toContain('not a login challenge');
    expect(rig.seen('molthive', 'POST /api/auth/verify')).toEqual([]);
  });
});
