import type { AccountStatus, NextSlot } from '../src/accounts/status.js';
import { formatDuration } from '../src/lib/clock.js';
import { NoGatewayError } from './gateway/client.js';
import { MAX_COUNT, withGatewayReader } from './gateway/reader.js';
import { EXIT } from './support/exit.js';
import { colourize, printJson, sanitize } from './support/print.js';
import { programName } from './support/process.js';

const isHealthy = ({ problem }: AccountStatus) => problem === undefined;

export async function status({ json, config }: { json?: boolean; config?: string }): Promise<void> {
  const { url, accounts, now, queued, held } = await withGatewayReader(config, async (reader) => ({
    url: reader.url,
    ...(await reader.status()),
    queued: await reader.countReceipts('queued'),
    held: await reader.countReceipts('held'),
  }));
  if (json) printJson({ running: url !== undefined, url, accounts, queued, held, now });
  else {
    const none = `No accounts yet. Add one with: ${programName()} import <platform> <path>`;
    const head = url ? `Postern is running on ${url}` : 'From the stored records, with no login tried:';
    const waiting = Object.entries({ queued, held }).flatMap(([state, count]) =>
      count > 0
        ? `Writes that are ${state}: ${count}${count === MAX_COUNT ? ' or more' : ''}. See "postern receipts --state ${state}".`
        : [],
    );
    console.log([head, ...(accounts.length > 0 ? accounts.map(describe) : [none]), ...waiting].join('\n\n'));
  }
  if (url === undefined) throw new NoGatewayError();
  if (!accounts.every(isHealthy)) process.exitCode = EXIT.problemFound;
}

function describe(account: AccountStatus): string {
  const { platform, account: name, state, problem, actions, quotas } = account;
  const byWait = new Map<string, string[]>();
  for (const [action, slot] of Object.entries(actions))
    byWait.set(when(slot), [...(byWait.get(when(slot)) ?? []), action]);
  const used = quotas
    .filter(({ used }) => used > 0)
    .map(({ bucket, used, max, per_seconds }) => `${bucket} ${used}/${max} in ${formatDuration(per_seconds)}`);
  const lines = [
    ...(problem === undefined ? [] : [problem]),
    ...[...byWait].map(([wait, names]) => `${wait}: ${names.join(', ')}`),
    ...(used.length > 0 ? [`used: ${used.join(', ')}`] : []),
  ];
  const head = `${sanitize(`${platform}@${name}`)}  ${colourize(isHealthy(account) ? 'green' : 'red', sanitize(state))}`;
  return [head, ...lines.map((line) => `  ${sanitize(line)}`)].join('\n');
}

function when({ allowed_now, retry_after_seconds: seconds, blocked_by }: NextSlot): string {
  if (allowed_now) return 'allowed now';
  if (seconds === null) return blocked_by === 'suspension' ? 'suspended' : 'window not known yet';
  return `in ${formatDuration(seconds)} (${blocked_by === 'window' ? 'its window' : `the limit "${blocked_by ?? ''}"`})`;
}
