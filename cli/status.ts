import type { AccountStatus, NextSlot } from '../src/accounts/status.js';
import { formatDuration } from '../src/lib/clock.js';
import { NoGateway } from './client.js';
import { EXIT } from './exit.js';
import { harmless, paint, printJson } from './print.js';
import { ownCommand } from './process.js';
import { MOST_COUNTED, withView } from './view.js';

const isWell = ({ problem }: AccountStatus) => problem === undefined;

export async function status({ json, config }: { json?: boolean; config?: string }): Promise<void> {
  const { url, accounts, now, queued, held } = await withView(config, async (view) => ({
    url: view.url,
    ...(await view.status()),
    queued: await view.count('queued'),
    held: await view.count('held'),
  }));
  if (json) printJson({ running: url !== undefined, url, accounts, queued, held, now });
  else {
    const none = `No accounts yet. Add one with: ${ownCommand()} import <platform> <path>`;
    const head = url ? `Postern is running on ${url}` : 'From the stored records, with no login tried:';
    const waiting = Object.entries({ queued, held }).flatMap(([state, count]) =>
      count > 0
        ? `Writes that are ${state}: ${count}${count === MOST_COUNTED ? ' or more' : ''}. See "postern receipts --state ${state}".`
        : [],
    );
    console.log([head, ...(accounts.length > 0 ? accounts.map(describe) : [none]), ...waiting].join('\n\n'));
  }
  if (url === undefined) throw new NoGateway();
  if (!accounts.every(isWell)) process.exitCode = EXIT.foundTrouble;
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
  const head = `${harmless(`${platform}@${name}`)}  ${paint(isWell(account) ? 'green' : 'red', harmless(state))}`;
  return [head, ...lines.map((line) => `  ${harmless(line)}`)].join('\n');
}

function when({ allowed_now, retry_after_seconds: seconds, blocked_by }: NextSlot): string {
  if (allowed_now) return 'allowed now';
  if (seconds === null) return blocked_by === 'suspension' ? 'suspended' : 'window not known yet';
  return `in ${formatDuration(seconds)} (${blocked_by === 'window' ? 'its window' : `the limit "${blocked_by ?? ''}"`})`;
}
