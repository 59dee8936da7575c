import { describe, expect, it } from 'vitest';
import { operatorOf } from '../support/operator.js';
import { startRig } from '../support/rig.js';

async function withHeldWrite() {
  const rig = await startRig();
  await rig.account('moltbotstate');
  const { id } = (await rig.call('POST /moltbotstate/bookings', { note: 'hi\u202e' })).json.postern;
  const pass = async (kind) => ({ 'postern-operator': (await rig.app.postern.gateway.passes.issue(kind)).pass });
  return { rig, api: rig.api, id, pass, write: `/_postern/operator/writes/${id}` };
}

describe("the operator's routes", () => {
  it('open to no agent, whether or not there are callers', async () => {
    const { rig, api, id, pass, write } = await withHeldWrite();
    async function tryAll(headers) {
      await api.get(write).set(headers).expect(401);
      await api.post(`${write}/approve`).set(headers).expect(401);
      await api.post(`${write}/deny`).set(headers).expect(401);
      // The raw client, so that the escape is certain to arrive as it is written.
      expect((await rig.call(`POST ${write.replace('_', '%5F')}/approve`, undefined, headers)).status).toBe(401);
    }
    await tryAll({});
    const token = await operatorOf(rig).caller('agent');
    for (const headers of [
      token,
      { 'postern-operator': token['postern-token'] },
      await pass('look'),
      await pass('link'),
    ])
      await tryAll(headers);
    await api.post('/_postern/operator/logins/moltbotstate').set(token).expect(401);
    const look = await pass('look');
    const { body } = await api.get(`/_postern/receipts/${id}`).set(look).expect(200);
    expect(body.state).toBe('held');
  });

  it('show a write with nothing hidden in it, and take one decision', async () => {
    const { rig, api, pass, write } = await withHeldWrite();
    const headers = await pass('decide');
    const { body } = await api.get(write).set(headers).expect(200);
    expect(body.request).toMatch(/^POST \/bookings\n[^]*"hi\\u\{202e}"/);
    await api.post(`${write}/approve`).set(headers).expect(200);
    await api.post(`${write}/deny`).set(headers).expect(409);
    expect(rig.audit('posts').filter(({ decision }) => decision)).toMatchObject([{ decision: 'approved' }]);
  });
});

describe('a pass', () => {
  it('is no caller token, and a look changes nothing', async () => {
    const { rig, api, id, pass } = await withHeldWrite();
    await operatorOf(rig).caller('agent');
    const [decide, look] = [await pass('decide'), await pass('look')];
    expect((await rig.call('GET /moltbotstate/listings', undefined, decide)).status).toBe(401);
    await api.post('/_postern/mcp').set(decide).expect(401);
    await api.delete(`/_postern/receipts/${id}`).set(look).expect(401);
    await api.delete(`/_postern/receipts/${id}`).set(decide).expect(200);
  });

  it('ends: a link after one use or 2 minutes, and a sign-in after 12 hours or on request', async () => {
    const { rig, api, pass } = await withHeldWrite();
    const redeem = (link) => api.post('/_postern/operator/session').set(link);
    const [link, late, kept] = [await pass('link'), await pass('link'), await pass('decide')];
    const tries = await Promise.all([redeem(link), redeem(link), redeem(await pass('look'))]);
    expect(tries.map((one) => one.status).sort()).toEqual([200, 401, 401]);
    const session = { 'postern-operator': tries.find((one) => one.status === 200).body.pass };
    await api.delete('/_postern/operator/session').set(session).expect(204);
    await api.get('/_postern/status').set(session).expect(401);
    rig.clock.jump(120_000);
    await redeem(late).expect(401);
    await api.get('/_postern/status').set(kept).expect(200);
    rig.clock.jump(12 * 3_600_000);
    await api.get('/_postern/status').set(kept).expect(401);
  });
});
