import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Audit } from '../src/audit/audit.js';
import { dataFolder } from '../src/config/locations.js';
import { SetupError } from '../src/errors.js';
import { systemClock } from '../src/lib/clock.js';
import { stderrLog } from '../src/lib/log.js';
import { decideHeld, findHeld, type Held } from '../src/outbox/approval.js';
import { bodyOf } from '../src/publishing/filed.js';
import { Receipts } from '../src/publishing/receipts.js';
import { withVault } from '../src/store/open.js';
import { confirm } from './ask.js';
import { configFrom } from './platforms.js';

export interface DecisionOptions {
  yes?: boolean;
  show?: boolean;
  config?: string;
}

/** Nothing in an agent's text can move the cursor, reorder a line or hide in it. */
const visible = (text: string) =>
  text.replace(/(?!\n)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)?.toString(16) ?? ''}}`);

function describe({ receipt, parked }: Held): string {
  const body = bodyOf(parked);
  const text = isUtf8(body)
    ? body.toString()
    : `(${body.length} bytes, SHA-256 ${createHash('sha256').update(body).digest('hex')})`;
  const headers = Object.entries(parked.headers).filter(([name]) => !name.startsWith('postern-'));
  const request = [
    `${parked.method} ${parked.url.replace(/^\/[^/]*/, '')}`,
    ...headers.map(([name, value]) => `${name}: ${String(value)}`),
    '',
    text,
  ];
  return [
    `From ${parked.caller}, as ${receipt.platform}@${receipt.account}, at ${receipt.created_at}:\n`,
    visible(request.join('\n')).replace(/^/gm, '  | '),
    "\nPostern adds the account's auth, and any key or signature that the route needs.",
  ].join('\n');
}

export async function decide(id: string, isApproved: boolean, { yes, show, config }: DecisionOptions): Promise<void> {
  const { retention } = configFrom(config);
  const message = await withVault(process.env, async (store, vault) => {
    const receipts = new Receipts(store, vault, retention.receiptDays);
    const held = await findHeld(receipts, id);
    console.log(describe(held));
    if (show || (isApproved && !yes && !(await confirm('Send this?', true)))) return 'It is still held.';
    const receipt = await decideHeld(receipts, held, isApproved, Date.now());
    const audit = new Audit(join(dataFolder(process.env), 'audit'), systemClock, stderrLog);
    audit.attempt({
      platform: receipt.platform,
      account: receipt.account,
      decision: isApproved ? 'approved' : 'denied',
      receipt,
    });
    audit.close();
    return isApproved
      ? `Approved. The gateway sends it in its next slot; "postern receipts ${id}" shows the outcome.`
      : 'Denied.';
  });
  if (message === undefined) throw new SetupError('There is no vault yet.');
  console.log(message);
}
