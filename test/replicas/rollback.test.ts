import { expect, it, onTestFinished, vi } from 'vitest';
import { Generation } from '../../src/delivery/outbox/generation.js';
import { RedisStore } from '../../src/store/redis/store.js';
import { OPTIONAL } from '../support/programs.js';
import { filesUnder, scratchFolder, scratchRedis } from '../support/rig.js';
import { snapshotStore } from '../support/snapshot.js';

it.skipIf(!OPTIONAL['redis-server'])('a replica notices that Redis has forgotten what another has sent', async () => {
  const { url } = await scratchRedis();
  async function replica() {
    const [store, folder] = [await RedisStore.open(url), scratchFolder()];
    onTestFinished(() => store.close());
    const generation = new Generation(store, folder);
    await store.peers.join();
    return {
      generation,
      hasCounted: (count) => expect(Object.values(filesUnder(folder)).join()).toContain(`"count":${count}`),
    };
  }
  const [sender, other] = [await replica(), await replica()];
  await sender.generation.advance();
  const rollBack = await snapshotStore({ POSTERN_STORE: url });
  await sender.generation.advance();
  await vi.waitFor(() => other.hasCounted(2), 10_000);
  expect(await other.generation.check()).toBe('current');
  await rollBack();
  expect(await other.generation.check()).toBe('restored');
});
