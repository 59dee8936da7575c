import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { auditFiles } from '../audit/files.js';
import type { Check } from '../lib/check.js';
import { quoted } from '../lib/shell.js';

const name = 'files';
const modeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.mode ?? 0;

/** Who else can get at the data folder, the key, and the config, which says where credentials go. */
export function checkFiles(home: string, keyFile: string | undefined, configFile: string | undefined): Check[] {
  const checks: Check[] = [];
  const fail = (detail: string, fix: string) => checks.push({ name, status: 'fail', detail, fix });
  try {
    accessSync(home, constants.R_OK | constants.W_OK);
  } catch {
    fail(`This user cannot write in ${home}.`, 'Run Postern as its owner, or set POSTERN_HOME to another folder.');
    return checks;
  }
  const fromHome = keyFile === undefined ? '..' : relative(home, keyFile);
  if (!fromHome.startsWith('..') && !isAbsolute(fromHome)) {
    const detail = 'The key file is in the data folder, so any copy of that folder opens.';
    checks.push({ name, status: 'warn', detail, fix: 'Move it out, and set POSTERN_KEY_FILE.' });
  }
  if (process.platform === 'win32')
    return [...checks, { name, status: 'skip', detail: 'Modes are not checked on Windows.' }];

  const stored = readdirSync(home).filter((file) => /^(postern\.db|audit$|open\.html$)/.test(file));
  const paths = [
    home,
    ...stored.map((file) => join(home, file)),
    ...auditFiles(join(home, 'audit')).map(({ path }) => path),
  ];
  // A volume that is mounted for this user belongs to another, and is shared through a group of its own.
  const isMounted = statSync(home).uid !== process.getuid?.();
  const exposed = paths.slice(Number(isMounted)).filter((path) => (modeOf(path) & (isMounted ? 0o007 : 0o077)) !== 0);
  if (exposed.length > 0)
    fail(
      `Other users have access to ${exposed.slice(0, 3).join(', ')}${exposed.length > 3 ? ' and more' : ''}.`,
      `chmod -R go-rwx ${quoted(home)}`,
    );
  // A container's secrets are mounted with modes that its user cannot change, and no other user lives there.
  if (keyFile && !keyFile.startsWith('/run/secrets/') && (modeOf(keyFile) & 0o077) !== 0)
    fail(`Other users have access to the key file ${keyFile}.`, `chmod 600 ${quoted(keyFile)}`);
  const isShielded = configFile?.startsWith(home) && (modeOf(home) & 0o011) === 0;
  if (configFile && !isShielded && (modeOf(configFile) & 0o022) !== 0)
    fail(`Other users can change ${configFile}, and so where credentials go.`, `chmod go-w ${quoted(configFile)}`);
  return checks.length > 0
    ? checks
    : [{ name, status: 'ok', detail: 'Only this user can get at the data and the key.' }];
}
