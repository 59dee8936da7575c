import type { Account } from '../accounts/account.js';
import { SendFailure } from '../kit/http.js';
import { reportsFailure } from '../kit/read-back/compare.js';
import { Inconclusive, type ReadBackResult, type ReadBackRule, type SearchContext } from '../kit/read-back/rule.js';
import { reason, Refusal } from '../lib/errors.js';
import { parseJson } from '../lib/json.js';
import type { Services } from '../pipeline/types.js';
import type { Receipt } from '../receipts/receipt.js';
import { bodyOf, type JournalEntry } from '../receipts/record.js';
import { StoreUnavailable } from '../store/store.js';
import { reader } from './reader.js';

/** What one look showed. */
export interface Glimpse {
  sighting: ReadBackResult | { is: 'inconclusive'; why: string } | { is: 'unfound' };
  id?: string | undefined;
  /** With the reply made up, if a lost publish was found. */
  evidence: JournalEntry;
}

/** Looks once: at the item that the platform's reply names or, if there was no reply, for any that could be it. */
export async function sight(
  services: Services,
  account: Account,
  receipt: Receipt,
  evidence: JournalEntry,
  readBack: ReadBackRule,
): Promise<Glimpse> {
  const { gate, clock, log, receipts } = services;
  const { remote, session } = account;
  const { sent, params, note, sentAt, answered } = evidence;
  const search: SearchContext = {
    sent,
    params,
    note,
    session,
    site: remote.site,
    ...reader(gate, account),
    // Read late, since the search's own first read may be what shows the platform's clock.
    get since() {
      return sentAt + (evidence.offset ?? remote.clock.offset?.[0] ?? 0);
    },
    now: remote.clock.at(clock.now()),
  };
  let id: string | undefined;

  async function find(): Promise<Glimpse> {
    const route = remote.platform.routes[evidence.route];
    for (const reply of (await readBack.search?.(search)) ?? []) {
      const found = readBack.id({ ...search, reply });
      if (found === undefined || (!route?.overwrites && (await receipts.isClaimed(receipt, found)))) continue;
      const sighting = await readBack.check({ ...search, reply, id: found });
      if (sighting.is === 'absent' || sighting.is === 'unverifiable') continue;
      const base64 = Buffer.from(JSON.stringify(reply)).toString('base64');
      const kept = {
        status: evidence.route.startsWith('POST') ? 201 : 200,
        type: 'application/json',
        base64,
        at: clock.now(),
      };
      return { sighting, id: found, evidence: { ...evidence, reply: kept } };
    }
    return { sighting: { is: 'unfound' }, evidence };
  }

  try {
    if (!evidence.reply) return await find();
    const reply = parseJson(bodyOf(evidence.reply));
    if (reportsFailure(reply))
      return { sighting: { is: 'gone', why: 'the body of its reply says otherwise' }, evidence };
    id = readBack.id({ ...search, reply });
    if (id === undefined) return { sighting: { is: 'unverifiable', why: 'its reply names no id' }, evidence };
    return { sighting: await readBack.check({ ...search, reply, id, answered }), id, evidence };
  } catch (error) {
    const isExpected = [Inconclusive, SendFailure, Refusal, StoreUnavailable].some((kind) => error instanceof kind);
    if (!isExpected) log.error(`The read-back of ${receipt.id} failed: ${reason(error)}.`);
    const why = error instanceof Inconclusive ? error.message : `the read could not be made (${brief(error)})`;
    return { sighting: { is: 'inconclusive', why }, id, evidence };
  }
}

const brief = (error: unknown) =>
  error instanceof Refusal
    ? error.code
    : error instanceof SendFailure || error instanceof StoreUnavailable
      ? reason(error)
      : 'see the log';
