// A `run` or `mcp` command holds a lease while it uses the data folder's gateway: a file in users/, named after its
// process id. A temporary gateway stops when no lease is left.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder } from '../../src/lib/env.js';
import { errorCode } from '../../src/lib/errors.js';
import { makePrivateFolder } from '../../src/lib/files.js';

const folder = () => join(dataFolder(process.env), 'users');

/** Returns the function that releases the lease. */
export function acquireLease(): () => void {
  const file = join(folder(), String(process.pid));
  const release = () => rmSync(file, { force: true });
  makePrivateFolder(folder());
  writeFileSync(file, '', { mode: 0o600 });
  process.on('exit', release);
  return release;
}

export function hasLeases(): boolean {
  try {
    return readdirSync(folder()).some(isAlive);
  } catch {
    return false;
  }
}

/** Also removes the lease of a process that has died. */
function isAlive(pid: string): boolean {
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') rmSync(join(folder(), pid), { force: true });
    return false;
  }
}
