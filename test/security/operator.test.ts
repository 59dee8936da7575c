import { describe, expect, it } from 'vitest';
import { operatorOf } from '../support/operator.js';
import { startRig } from '../support/rig.js';

async function withHeldWrite() {
  const rig = await startRig();
  await rig.account('moltbotstate');
  const { id } = (await rig.call('POST /moltbotstate/bookings', { note: 'hi\u202e' })).json.postern;
  const pass = async (kind) => ({ 'postern-operator': (await rig.app.postern.gateway.passes.issue(kind)).pass });
  const status = async (route, headers?) => (await rig.call(route, undefined, headers)).status;
  return { rig, id, pass, status, write: `/_postern/operator/writes/${id}` };
}

describe("the operator's routes", () => {
  it('open to no agent, whether or not there are callers', async () => {
    const { rig, id, pass, status, write } = await withHeldWrite();
    const routes = [
      `GET ${write}`,
      `POST ${write}/approve`,
      `POST ${write}/deny`,
      `POST ${write.replace('_', '%5F')}/approve`,
    ];
    const tryAll = async (headers) =>
      expect(await Promise.all(routes.map((route) => status(route, headers)))).toEqual([401, 401, 401, 401]);
    await tryAll({});
    const token = await operatorOf(rig).caller('agent');
    for (const headers of [
      token,
      { 'postern-operator': token['postern-token'] },
      await pass('look'),
      await pass('link'),
    ])
      await tryAll(headers);
    expect(await status('POST /_postern/operator/logins/moltbotstate', token)).toBe(401);
    expect((await rig.call(`GET /_postern/receipts/${id}`, undefined, await pass('look'))).json.state).toBe('held');
  });

  it('show a write with nothing hidden in it, and take one decision', async () => {
    const { rig, pass, status, write } = await withHeldWrite();
    const headers = await pass('decide');
    expect((await rig.call(`GET ${write}`, undefined, headers)).json.request).toMatch(
      /^POST \/bookings\n[^]*"hi\\u\{202e}"/,
    );
    expect([await status(`POST ${write}/approve`, headers), await status(`POST ${write}/deny`, headers)]).toEqual([
      200, 409,
    ]);
    expect(rig.audit('posts').filter(({ decision }) => decision)).toMatchObject([{ decision: 'approved' }]);
  });
});

describe('a pass', () => {
  it('is no caller token, and a look changes nothing', async () => {
    const { rig, id, pass, status } = await withHeldWrite();
    await operatorOf(rig).caller('agent');
    const headers = await pass('decide');
    expect([await status('GET /moltbotstate/listings', headers), await status('POST /_postern/mcp', headers)]).toEqual([
      401, 401,
    ]);
    expect([
      await status(`DELETE /_postern/receipts/${id}`, await pass('look')),
      await status(`DELETE /_postern/receipts/${id}`, headers),
    ]).toEqual([401, 200]);
  });

  it('ends: a link after one use or 2 minutes, and a sign-in after 12 hours or on request', async () => {
    const { rig, pass, status } = await withHeldWrite();
    const redeem = (link) => rig.call('POST /_postern/operator/session', undefined, link);
    const [link, late, kept] = [await pass('link'), await pass('link'), await pass('decide')];
    const tries = await Promise.all([redeem(link), redeem(link), redeem(await pass('look'))]);
    expect(tries.map((one) => one.status).sort()).toEqual([200, 401, 401]);
    const session = { 'postern-operator': tries.find((one) => one.status === 200).json.pass };
    expect([
      await status('DELETE /_postern/operator/session', session),
      await status('GET /_postern/status', session),
    ]).toEqual([204, 401]);
    rig.clock.jump(120_000);
    expect([(await redeem(late)).status, await status('GET /_postern/status', kept)]).toEqual([401, 200]);
    rig.clock.jump(12 * 3_600_000);
    expect(await status('GET /_postern/status', kept)).toBe(401);
  });
});
