import type { Command } from 'commander';
import type { AccountStatus, NextSlot } from '../../src/accounts/status.js';
import { formatDuration } from '../../src/lib/clock.js';
import { configNotes } from '../support/config-notes.js';
import { EXIT } from '../support/exit.js';
import { CONFIG_FLAG, examples, JSON_FLAG } from '../support/flags.js';
import { colourize, printJson, sanitize } from '../support/print.js';
import { programName } from '../support/process.js';

const isHealthy = ({ problem }: AccountStatus) => problem === undefined;

export function addCommand(program: Command): void {
  program
    .command('status')
    .description("show each account's state, the quota used, and the next slots")
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern status --json'))
    .action(status);
}

async function status({ json, config: file }: { json?: boolean; config?: string }): Promise<void> {
  const { NoGatewayError } = await import('../gateway/client.js');
  const { MAX_COUNT, withGatewayReader } = await import('../gateway/reader.js');

  const { url, accounts, now, queued, held, config } = await withGatewayReader(file, async (reader) => ({
    url: reader.url,
    ...(await reader.status()),
    queued: await reader.countReceipts('queued'),
    held: await reader.countReceipts('held'),
  }));
  if (json) printJson({ running: url !== undefined, url, accounts, queued, held, config, now });
  else {
    const none = `No accounts yet. Add one with: ${programName()} import <platform> <path>`;
    const head = url ? `Postern is running on ${url}` : 'From the stored records, with no login tried:';
    const waiting = Object.entries({ queued, held }).flatMap(([state, count]) =>
      count > 0
        ? `Writes that are ${state}: ${count}${count === MAX_COUNT ? ' or more' : ''}. See "postern receipts --state ${state}".`
        : [],
    );
    const notes = [...waiting, ...configNotes(config)];
    console.log([head, ...(accounts.length > 0 ? accounts.map(describe) : [none]), ...notes].join('\n\n'));
  }
  if (url === undefined) throw new NoGatewayError();
  if (!accounts.every(isHealthy) || config?.error) process.exitCode = EXIT.problemFound;
}

function describe(account: AccountStatus): string {
  const { platform, account: name, state, problem, actions, quotas, pauses } = account;
  const byWait = new Map<string, string[]>();
  for (const [action, slot] of Object.entries(actions)) {
    const wait = describeSlot(slot);
    byWait.set(wait, [...(byWait.get(wait) ?? []), action]);
  }
  const used = quotas
    .filter(({ used }) => used > 0)
    .map(({ bucket, used, max, per_seconds }) => `${bucket} ${used}/${max} in ${formatDuration(per_seconds)}`);
  const lines = [
    ...(problem === undefined ? [] : [problem]),
    ...[...byWait].map(([wait, names]) => `${wait}: ${names.join(', ')}`),
    ...pauses.map(({ of, until, cause }) => `paused until ${until}: ${of}, after ${cause}`),
    ...(pauses.length > 0 ? [`To lift that: ${programName()} resume ${platform}@${name}`] : []),
    ...(used.length > 0 ? [`used: ${used.join(', ')}`] : []),
  ];
  const head = `${sanitize(`${platform}@${name}`)}  ${colourize(isHealthy(account) ? 'green' : 'red', sanitize(state))}`;
  return [head, ...lines.map((line) => `  ${sanitize(line)}`)].join('\n');
}

function describeSlot({ allowed_now, retry_after_seconds: seconds, blocked_by }: NextSlot): string {
  if (allowed_now) return 'allowed now';
  if (seconds === null) return blocked_by === 'suspension' ? 'suspended' : 'window not known yet';
  const cause = blocked_by === 'window' ? 'its window' : `the limit "${blocked_by ?? ''}"`;
  return `in ${formatDuration(seconds)} (${cause})`;
}
