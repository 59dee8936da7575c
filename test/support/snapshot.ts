import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';

/** Copies the store alone, without the rest of the data folder. Gives the function that rolls it back to that copy. */
export async function snapshotStore({ POSTERN_HOME: home, POSTERN_STORE: url }) {
  if (url) return snapshotRedis(url);
  const paths = () => readdirSync(home).flatMap((name) => (/\.db(-wal)?$/.test(name) ? join(home, name) : []));
  const files = paths().map((path) => [path, readFileSync(path)]);
  return () => {
    for (const path of paths()) rmSync(path);
    for (const [path, bytes] of files) writeFileSync(path, bytes, { mode: 0o600 });
  };
}

async function snapshotRedis(url) {
  async function withRedis(work) {
    const redis = new Redis(url);
    return work(redis).finally(() => redis.disconnect());
  }
  const dumps = await withRedis(async (redis) => {
    const keys = await redis.keys('*');
    return Promise.all(keys.map(async (key) => [key, await redis.pttl(key), await redis.dumpBuffer(key)]));
  });
  return () =>
    withRedis(async (redis) => {
      await redis.flushdb();
      for (const [key, lifeMs, dump] of dumps) if (dump) await redis.restore(key, Math.max(0, lifeMs), dump);
    });
}
