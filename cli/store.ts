import { moveVaultToRedis } from '../src/vault/move.js';
import { printOutcome } from './support/print.js';
import { withProgress } from './support/progress.js';

export async function migrate({ json }: { json?: boolean }): Promise<void> {
  const moved = await withProgress('Copying the records', moveVaultToRedis(process.env));
  const { accounts = 0, callers = 0, receipts = 0 } = moved.records;
  const lines = [
    `Moved to ${moved.to}. Accounts: ${accounts}, callers: ${callers}, receipts: ${receipts}.`,
    'Give every replica this POSTERN_STORE, the same vault key and the same config. "postern doctor" checks the settings of Redis.',
  ];
  printOutcome(json, moved, lines.join('\n'));
}
