import type { LoginCheck } from '../accounts/login-check.js';
import type { Check } from '../lib/check.js';
import { formatDuration } from '../lib/clock.js';
import { reason } from '../lib/errors.js';

/** Postern follows each platform's clock, but only once it has had a reply, and its own records keep this machine's. */
const DRIFT_SECONDS = { warn: 5, fail: 60 };

/** Tries each account's login: the platforms side by side, and the accounts of one in turn. */
export async function checkAccounts(keys: string[], tryLogin: (key: string) => Promise<LoginCheck>): Promise<Check[]> {
  const offsets = new Map<string, number>();
  const platformOf = (key: string) => key.slice(0, key.indexOf('@'));
  async function inTurn(platform: string): Promise<Check[]> {
    const checks: Check[] = [];
    for (const key of keys.filter((one) => platformOf(one) === platform)) {
      const found = await tryLogin(key).catch((error: unknown): LoginCheck => ({
        outcome: 'unchecked',
        detail: `${reason(error)}.`,
        clock_offset_seconds: null,
      }));
      if (found.clock_offset_seconds !== null) offsets.set(platform, found.clock_offset_seconds);
      checks.push(judge(key, found));
    }
    return checks;
  }
  const logins = await Promise.all([...new Set(keys.map(platformOf))].map(inTurn));
  return [...logins.flat(), checkClock(offsets)];
}

function judge(name: string, { outcome, detail }: LoginCheck): Check {
  const [id = '', account = ''] = name.split('@');
  if (outcome === 'works') return { name, status: 'ok', detail };
  if (outcome === 'unchecked')
    return {
      name,
      status: 'warn',
      detail,
      fix: 'Its login is not known to work. Try again later, or send a read through the gateway.',
    };
  const fixes = {
    refused: `Get valid credentials, and run "postern import ${id} <path> --account ${account} --replace".`,
    suspended: 'Stop its agent, and ask the platform. Postern cannot lift this.',
    unreachable: `Check the network, HTTPS_PROXY, and the origins under platforms.${id} in the config.`,
  };
  return { name, status: 'fail', detail, fix: fixes[outcome] };
}

function checkClock(offsets: Map<string, number>): Check {
  const name = 'clock';
  const [worst] = [...offsets].sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  if (!worst) return { name, status: 'skip', detail: 'No platform has shown its time.' };
  const [platform, offset] = worst;
  const drift = Math.abs(offset);
  if (drift < DRIFT_SECONDS.warn)
    return { name, status: 'ok', detail: `It is within ${DRIFT_SECONDS.warn} s of each platform's.` };
  return {
    name,
    status: drift < DRIFT_SECONDS.fail ? 'warn' : 'fail',
    detail: `It is ${formatDuration(drift)} ${offset > 0 ? 'behind' : 'ahead of'} ${platform}'s.`,
    fix: "Switch on the time service (NTP) of this machine, or of Redis's if you use that. If its time is right, the platform's is not, and Postern allows for that.",
  };
}
