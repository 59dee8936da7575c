import { SetupError } from '../errors.js';
import { iso } from '../lib/clock.js';
import type { Filed, Parked } from '../publishing/filed.js';
import * as findings from '../publishing/findings.js';
import { revised, type Receipt } from '../publishing/receipt.js';
import type { Receipts } from '../publishing/receipts.js';

export type Held = Filed & { parked: Parked };

export async function findHeld(receipts: Receipts, id: string): Promise<Held> {
  const filed = await receipts.get(id);
  if (!filed)
    throw new SetupError('There is no receipt with that id. "postern receipts --state held" lists those that wait.');
  if (filed.receipt.state !== 'held' || !filed.parked) throw notHeld(filed.receipt);
  return { ...filed, parked: filed.parked };
}

/** The operator's decision. It is sealed into the record, so it takes the vault key, and no route offers it. */
export async function decideHeld(
  receipts: Receipts,
  { receipt: held, parked }: Held,
  isApproved: boolean,
  now: number,
): Promise<Receipt> {
  if (isApproved && now >= parked.expiresAt)
    throw new SetupError(`It expired at ${iso(parked.expiresAt)}. The agent can send it again.`);
  const finding = isApproved
    ? findings.queued(held.id, 'The operator has approved it.', now, parked.expiresAt)
    : { ...findings.cancelled('The operator denied it.'), hint: 'Do not send it again.' };
  const receipt = revised(held, finding, iso(now));
  const filed = isApproved ? { receipt, parked: { ...parked, isApproved } } : { receipt };
  const standing = await receipts.save(filed, 'power', ({ state }) => state === 'held');
  if (standing !== receipt) throw notHeld(standing);
  return receipt;
}

const notHeld = ({ state }: Receipt) => new SetupError(`That write is not waiting for approval: it is ${state}.`);
