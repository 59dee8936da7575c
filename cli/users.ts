// The commands that are using the data folder's gateway: a file for each, named after its process.
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dataFolder } from '../src/lib/env.js';
import { errorCode } from '../src/lib/errors.js';
import { makePrivateFolder } from '../src/lib/files.js';

const folder = () => join(dataFolder(process.env), 'users');

/** Returns the function that takes this process off the list. */
export function enlist(): () => void {
  const file = join(folder(), String(process.pid));
  const leave = () => rmSync(file, { force: true });
  makePrivateFolder(folder());
  writeFileSync(file, '', { mode: 0o600 });
  process.on('exit', leave);
  return leave;
}

export function hasUsers(): boolean {
  try {
    return readdirSync(folder()).some(isAlive);
  } catch {
    return false;
  }
}

function isAlive(pid: string): boolean {
  try {
    return process.kill(Number(pid), 0);
  } catch (error) {
    if (errorCode(error) === 'ESRCH') rmSync(join(folder(), pid), { force: true });
    return false;
  }
}
