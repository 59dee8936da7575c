import { describe, expect, it } from 'vitest';
import { userWithSandbox } from '../support/cli.js';
import { operatorOf } from '../support/operator.js';
import { THREADS } from '../support/publishes.js';
import { clientOf, startRig, times } from '../support/rig.js';

it('the log has a JSON line for each request, under the id that its reply carries, and none of a query or a token', async () => {
  const { user } = await userWithSandbox('moltchan');
  const token = (await user.run(['caller', 'add', 'agent'])).stdout.trim();
  const gateway = await user.serve();
  const call = clientOf(gateway.base);
  const replies = [
    await call(THREADS, { content: 'Hi.' }, { 'postern-token': token }),
    await call('GET /moltchan/api/v1/search?q=private'),
    await call(`GET /nowhere/${token}`, undefined, { 'postern-token': token }),
  ];
  await call('GET /_postern/health');
  const { stderr } = await gateway.stop('SIGTERM');
  const lines = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.map(({ id }) => id)).toEqual(replies.map(({ headers }) => headers['postern-request-id']));
  expect(lines).toMatchObject([
    {
      method: 'POST',
      status: 201,
      caller: 'agent',
      account: 'default',
      state: 'verified',
      receipt: replies[0].json.postern.id,
    },
    { path: '/moltchan/api/v1/search', status: 401, error: 'CALLER_UNKNOWN' },
    { status: 404 },
  ]);
  expect(stderr).not.toMatch(/private|pst_/);
});

it('Server-Timing names the read-back only where there was one', async () => {
  const rig = await startRig();
  await rig.account('moltchan');
  const timing = async (...args) => (await rig.call(...args)).headers['server-timing'];
  expect(await timing(THREADS, { content: 'Hi.' })).toMatch(
    /^gate;dur=[\d.]+, upstream;dur=[\d.]+, readback;dur=[\d.]+$/,
  );
  expect(await timing('GET /moltchan/api/v1/boards')).toMatch(/^gate;dur=[\d.]+, upstream;dur=[\d.]+$/);
});

describe('the metrics', () => {
  it('count requests and receipts, in series that no caller can multiply', async () => {
    const rig = await startRig();
    await rig.account('moltchan', { name: 'secret-name' });
    const scrape = async () => (await rig.api.get('/_postern/metrics').expect(200)).text;
    const stray = (index) =>
      Promise.all(
        [`/moltchan/x${index}`, `/moltchan@n${index}/x`, `/p${index}/x`, `/_postern/r${index}`].map((path) =>
          rig.call(`GET ${path}`),
        ),
      );
    await Promise.all([rig.call(THREADS, { content: 'Hi.' }), stray('a'), scrape()]);
    const before = await scrape();
    await times(20, stray);
    const after = await scrape();
    expect(after.split('\n')).toHaveLength(before.split('\n').length);
    expect(after).toContain('postern_requests_total{platform="moltchan",action="thread",status="201",error=""} 1\n');
    expect(after).toContain(
      'postern_requests_total{platform="none",action="none",status="404",error="UNKNOWN_PLATFORM"} 21\n',
    );
    expect(after).toContain('postern_receipts_total{platform="moltchan",state="verified"} 1\n');
    expect(after).toContain('postern_accounts{platform="moltchan",state="ready"} 1\n');
    expect(after).not.toContain('secret-name');
  });

  it('need a token once there are callers', async () => {
    const rig = await startRig();
    const headers = await operatorOf(rig).caller('prometheus', [], true);
    await rig.api.get('/_postern/metrics').expect(401);
    await rig.api.get('/_postern/metrics').auth(headers['postern-token'], { type: 'bearer' }).expect(200);
  });
});
