import type { AccountStatus, NextSlot } from '../src/accounts/status.js';
import { spoken } from '../src/lib/clock.js';
import { NoGateway } from './client.js';
import { EXIT } from './exit.js';
import { harmless, paint, printJson } from './print.js';
import { ownCommand } from './process.js';
import { withView } from './view.js';

const isWell = ({ state }: AccountStatus) => state === 'ready' || state === 'connecting';

export async function status({ json, config }: { json?: boolean; config?: string }): Promise<void> {
  const { url, accounts, now } = await withView(config, async (view) => ({ url: view.url, ...(await view.status()) }));
  if (json) printJson({ running: url !== undefined, url, accounts, now });
  else {
    const none = `No accounts yet. Add one with: ${ownCommand()} import <platform> <path>`;
    const head = url ? `Postern is running on ${url}` : 'From the stored records:';
    console.log([head, ...(accounts.length > 0 ? accounts.map(describe) : [none])].join('\n\n'));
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
    .map(({ bucket, used, max, per_seconds }) => `${bucket} ${used}/${max} in ${spoken(per_seconds)}`);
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
  return `in ${spoken(seconds)} (${blocked_by === 'window' ? 'its window' : `the limit "${blocked_by ?? ''}"`})`;
}
