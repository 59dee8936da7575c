import { describe, expect, it, vi } from 'vitest';
import { Receipts } from '../../src/receipts/receipts.js';
import { StoreUnavailable } from '../../src/store/store.js';
import { OPTIONAL } from '../support/programs.js';
import { THREADS } from '../support/publishes.js';
import { scratchRedis, startRig } from '../support/rig.js';

describe.skipIf(!OPTIONAL['redis-server'])('a Redis that fails between two steps of a write', () => {
  it('does not have a queued post sent twice when it forgets the journal entry', async () => {
    const redis = await scratchRedis();
    const platforms = { moltchan: { limits: { post: { gapSeconds: 30 } } } };
    const rig = await startRig({ env: { POSTERN_STORE: redis.url }, platforms });
    await rig.account('moltchan');
    await rig.call(THREADS, { content: 'First.' });
    const { id } = (await rig.call(THREADS, { content: 'Queued.' }, { prefer: 'respond-async' })).json.postern;
    const queued = await redis.command('HGET', 'postern:rows:receipts', id);
    const { platform } = rig.moltchan;
    const handle = platform.handle.bind(platform);
    platform.handle = async (request) => {
      platform.handle = handle;
      await redis.command('HSET', 'postern:rows:receipts', id, queued);
      return handle(request);
    };
    await rig.clock.advance(120_000);
    expect([(await rig.receipt(id)).state, rig.moltchan.world.items.length]).toEqual(['verified', 2]);
  });

  it('does not keep a write for approval after telling its caller that it was refused', async () => {
    const redis = await scratchRedis();
    const config = { policy: [{ method: 'POST', action: 'hold' }] };
    const rig = await startRig({ env: { POSTERN_STORE: redis.url }, config });
    await rig.account('moltchan');
    const { apply } = Receipts.prototype;
    vi.spyOn(Receipts.prototype, 'apply').mockImplementationOnce(async function (...args) {
      await apply.apply(this, args);
      throw new StoreUnavailable('Redis does not answer.');
    });
    const { status, json } = await rig.call(THREADS, { content: 'Hi.' });
    expect([status, (await rig.receipt(json.postern.id)).state]).toEqual([503, 'refused']);
  });
});
