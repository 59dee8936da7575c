import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { auditFiles } from '../audit/files.js';
import { quoted, type Check } from '../lib/index.js';

const name = 'files';
const modeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.mode ?? 0;

function isInside(folder: string, path: string): boolean {
  const fromFolder = relative(folder, path);
  return !fromFolder.startsWith('..') && !isAbsolute(fromFolder);
}

/** Checks other users' access to the data folder, the key, and the config, which says where credentials go. */
export function checkFiles(home: string, keyFile: string | undefined, configFile: string | undefined): Check[] {
  const checks: Check[] = [];
  const fail = (detail: string, fix: string) => checks.push({ name, status: 'fail', detail, fix });
  try {
    accessSync(home, constants.R_OK | constants.W_OK);
  } catch {
    fail(`This user cannot write in ${home}.`, 'Run Postern as its owner, or set POSTERN_HOME to another folder.');
    return checks;
  }
  if (keyFile !== undefined && isInside(home, keyFile)) {
    const detail = 'The key file is in the data folder, so any copy of that folder opens.';
    checks.push({ name, status: 'warn', detail, fix: 'Move it out, and set POSTERN_KEY_FILE.' });
  }
  if (process.platform === 'win32')
    return [...checks, { name, status: 'skip', detail: 'Modes are not checked on Windows.' }];

  const stored = readdirSync(home).filter((file) => /^(postern\.db|audit$|open\.html$)/.test(file));
  const auditPaths = auditFiles(join(home, 'audit')).map(({ path }) => path);
  const contents = [...stored.map((file) => join(home, file)), ...auditPaths];
  // A mounted volume has another owner and is shared through a group, so its own mode and group access are not checked.
  const isMounted = statSync(home).uid !== process.getuid?.();
  const paths = isMounted ? contents : [home, ...contents];
  const forbiddenBits = isMounted ? 0o007 : 0o077;
  const exposed = paths.filter((path) => (modeOf(path) & forbiddenBits) !== 0);
  if (exposed.length > 0) {
    const list = exposed.slice(0, 3).join(', ') + (exposed.length > 3 ? ' and more' : '');
    fail(`Other users have access to ${list}.`, `chmod -R go-rwx ${quoted(home)}`);
  }
  // A container's secrets are mounted with modes that its user cannot change, and a container has no other users.
  if (keyFile && !keyFile.startsWith('/run/secrets/') && (modeOf(keyFile) & 0o077) !== 0)
    fail(`Other users have access to the key file ${keyFile}.`, `chmod 600 ${quoted(keyFile)}`);
  const isInPrivateHome = configFile?.startsWith(home) && (modeOf(home) & 0o011) === 0;
  if (configFile && !isInPrivateHome && (modeOf(configFile) & 0o022) !== 0)
    fail(`Other users can change ${configFile}, and so where credentials go.`, `chmod go-w ${quoted(configFile)}`);
  if (checks.length > 0) return checks;
  return [{ name, status: 'ok', detail: 'Only this user can get at the data and the key.' }];
}
