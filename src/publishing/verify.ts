import type { Account } from '../accounts/account.js';
import { iso, type Clock } from '../lib/clock.js';
import type { Gate } from '../limits/gate.js';
import * as findings from './findings.js';
import { reader } from './reader.js';
import type { Finding } from './receipt.js';
import type { Evidence } from './receipts.js';
import { Inconclusive, type Sighting } from './types.js';

/** How long a read-back goes on by default, and how long an item must stay absent to count as failed. */
export const READ_BACK_MS = 3000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 15_000;

export interface Search {
  receiptId: string;
  account: Account;
  evidence: Evidence;
  /** It looks at least once, and no more after this time. */
  until: number;
  /** Ends a search that has gone on for the default time. Until then the record is worth finishing. */
  signal?: AbortSignal | undefined;
}

/** Reads an accepted publish back, until it is found or the time is up. */
export async function verify(gate: Gate, clock: Clock, search: Search): Promise<Finding> {
  const { receiptId, account, evidence, until, signal } = search;
  const { name, routes } = account.remote.platform;
  const readBack = routes[evidence.route]?.readBack;
  const accepted = { sent: evidence.sent, params: evidence.params, reply: evidence.reply };
  const id = readBack?.id(accepted);
  if (!readBack) return findings.unverifiable(name, 'it has no route that shows this');
  if (id === undefined) return findings.unverifiable(name, 'its reply names no id');
  const look = { ...accepted, id, site: account.remote.site, read: reader(gate, account) };
  const settledAt = evidence.at + READ_BACK_MS;

  function conclude(sighting: Sighting | Inconclusive, lookedAt: number): Finding {
    if (sighting instanceof Inconclusive) return findings.pending(name, receiptId, sighting.message);
    if (sighting.is === 'present') return findings.present(name, sighting.changes, sighting.url);
    if (sighting.is === 'unverifiable') return findings.unverifiable(name, sighting.why);
    const why = sighting.why ?? 'it is not there when read back';
    return lookedAt < settledAt ? findings.pending(name, receiptId, why) : findings.failed(name, why);
  }

  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    const lookedAt = clock.now();
    const sighting = await readBack.look(look).catch((error: unknown) => {
      if (error instanceof Inconclusive) return error;
      throw error;
    });
    const now = clock.now();
    const isOpen = sighting instanceof Inconclusive || sighting.is === 'absent';
    const isOver =
      (sighting instanceof Inconclusive ? now : lookedAt) >= until || (signal?.aborted && lookedAt >= settledAt);
    if (!isOpen || isOver) return { ...conclude(sighting, lookedAt), post_id: id, checked_at: iso(now) };
    const ms = Math.max(0, Math.min(pause, until - now));
    await clock.sleep(ms, now >= settledAt ? signal : undefined).catch(() => undefined);
  }
}
