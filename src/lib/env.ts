import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export type Env = Readonly<Record<string, string | undefined>>;

/** A variable's value, where an empty one counts as not set. */
export function setting(env: Env, name: string): string | undefined {
  return env[name] === '' ? undefined : env[name];
}

/** `POSTERN_HOME`, else the operating system's per-user data folder. */
export function dataFolder(env: Env): string {
  const chosen = setting(env, 'POSTERN_HOME');
  if (chosen) return resolve(chosen);
  if (process.platform === 'win32') return join(folder(env, 'LOCALAPPDATA', 'AppData', 'Local'), 'postern');
  if (process.platform === 'darwin') return join(userFolder(env), 'Library', 'Application Support', 'postern');
  return join(folder(env, 'XDG_DATA_HOME', '.local', 'share'), 'postern');
}

export const auditFolder = (env: Env): string => join(dataFolder(env), 'audit');

/** Apart from the data folder, so that a copy of that folder does not open elsewhere. */
export function defaultKeyFile(env: Env, name = 'vault.key'): string {
  if (process.platform === 'win32') return join(folder(env, 'APPDATA', 'AppData', 'Roaming'), 'postern', name);
  return join(folder(env, 'XDG_CONFIG_HOME', '.config'), 'postern', name);
}

const userFolder = (env: Env) => setting(env, 'HOME') ?? homedir();
const folder = (env: Env, name: string, ...fallback: string[]) =>
  setting(env, name) ?? join(userFolder(env), ...fallback);
