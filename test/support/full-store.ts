import { execFileSync } from 'node:child_process';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { programPath } from './programs.js';

const PRLIMIT = programPath('prlimit');

/** SQLite's disk is filled with `prlimit`, which only Linux has. */
export const canFillStore = PRLIMIT !== undefined || import.meta.env.MODE.includes('redis');

/** Has the kernel fail every write that a process makes past `bytes` into any file. */
export function limitFileSize(bytes: number | 'unlimited', pid = process.pid) {
  execFileSync(PRLIMIT, ['--pid', String(pid), `--fsize=${bytes}:`]);
}

/**
 * Makes the store of a running rig full, and free again. Nothing is mocked, and no real disk is filled.
 * - Redis gets a `maxmemory` of one byte, and answers writes with OOM.
 * - For SQLite, no write to a file succeeds in the process: not the audit trail's, and not the test's own. A process that
 *   is started meanwhile inherits that. Give `pid` for a gateway that has a process of its own.
 *
 * Call it after `startRig`, so that the store is freed before the rig is closed.
 */
export function storeSpaceOf({ env }, pid = process.pid) {
  let isFull = false;
  async function setFull(wanted: boolean) {
    if (wanted === isFull) return;
    isFull = wanted;
    if (!env.POSTERN_STORE) return limitFileSize(wanted ? 0 : 'unlimited', pid);
    const redis = new Redis(env.POSTERN_STORE);
    await redis.config('SET', 'maxmemory', wanted ? 1 : 0).finally(() => redis.disconnect());
  }
  const space = { fill: () => setFull(true), free: () => setFull(false) };
  // A gateway in another process may be gone by then.
  if (env.POSTERN_STORE || pid === process.pid) onTestFinished(space.free);
  return space;
}
