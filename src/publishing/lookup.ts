import { Refusal } from '../errors.js';
import type { Services } from '../pipeline/types.js';
import { redactJson } from '../vault/redact.js';
import { receiptFor, type Receipt } from './receipt.js';
import { verify } from './verify.js';

/** A stored receipt. One that is pending is read back once more first. */
export async function lookUpReceipt(services: Services, id: string): Promise<Receipt> {
  const { receipts, accounts, remotes, gate, clock, audit } = services;
  const stored = await receipts.get(id);
  if (!stored)
    throw new Refusal('NOT_FOUND', 'There is no receipt with that id.', 'GET /_postern/receipts lists them.');
  const { receipt, evidence } = stored;
  const remote = remotes.get(receipt.platform);
  if (receipt.state !== 'pending' || !evidence || !remote) return receipt;
  const account = await accounts.find(remote, receipt.account).catch(() => undefined);
  if (!account) return receipt;

  const finding = await verify(gate, clock, { receiptId: id, account, evidence, until: 0 });
  const checked = await receipts.settle(receiptFor(receipt, redactJson(finding, account.session.secrets())));
  audit.check(checked);
  return checked;
}
