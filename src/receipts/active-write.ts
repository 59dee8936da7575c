import { reason, Refusal, type Clock, type Lease, type Log, type Tasks } from '../lib/index.js';
import type { Peers } from '../store/peers.js';
import { awaitLease, retryThroughOutage } from '../store/retry.js';
import { storeFailure, StoreUnavailable, type Durability } from '../store/store.js';
import { redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';
import type { TimedEvent, WriteEvent } from './events.js';
import type { Fingerprint, Fingerprints } from './fingerprints.js';
import { receiptLease, type Receipt } from './receipt.js';
import type { ApplyOptions, Receipts } from './receipts.js';
import type { WriteRecord } from './record.js';
import { stateOf, transition } from './transitions.js';

const LEASE_WAIT_MS = 2000;

interface WriteParts {
  receipts: Receipts;
  fingerprints: Fingerprints;
  peers: Peers;
  secrets: Secrets;
  tasks: Tasks;
  clock: Clock;
  log: Log;
}

/** Starts work on a write: a draft, or a record from the outbox with the lease on its lane. */
export type OpenWrite = (record: WriteRecord, leases?: Lease[]) => ActiveWrite;

/**
 * A write while a request, or the outbox, is working on it. Its events are stored only while this replica has its
 * leases, because another replica takes the write over if this one seems to have died.
 */
export class ActiveWrite {
  readonly id: string;
  /** They are stored when the write is, so that a later request can be known as its duplicate. */
  readonly fingerprints: Fingerprint[] = [];
  /** Somebody has been told that it is queued, while its request was still waiting. */
  wasAnnounced = false;
  readonly #first: WriteRecord;
  /** The record as last known to be stored, and the events since then that the store has not taken. */
  #stored: WriteRecord;
  #unsaved: TimedEvent[] = [];
  #record: WriteRecord;
  /** The events of the present try, from `sending` on. */
  #sinceSending: TimedEvent[] = [];
  /** Every record that it started with, has stored, or may have stored. */
  readonly #history: WriteRecord[];
  #receiptLease: Promise<Lease> | undefined;
  #isFinished = false;

  constructor(
    private readonly parts: WriteParts,
    record: WriteRecord,
    readonly leases: Lease[] = [],
  ) {
    this.id = record.receipt.id;
    this.#first = this.#stored = this.#record = record;
    this.#history = record.isDraft ? [] : [record];
  }

  get record(): WriteRecord {
    return this.#record;
  }

  get cameFromOutbox(): boolean {
    return this.#first.request !== undefined;
  }

  /** No answer has given its id out yet. */
  get isUnannounced(): boolean {
    return !this.wasAnnounced && !this.#history.some(({ request }) => request);
  }

  /** A path without a name may turn out to mean an account that is not "default". */
  setAccount(name: string): void {
    if (this.#record.isDraft) this.#record.receipt.account = name;
  }

  /**
   * For a step that must be on disk before it is taken: holding, queueing or sending. Rejects with a `Refusal` if it
   * cannot be stored, or is too late: the write has been cancelled, or a read-back has found it.
   */
  async commit(event: WriteEvent, textFingerprints: Fingerprint[] = []): Promise<void> {
    const { fingerprints, clock, log } = this.parts;
    const events = [this.#timed(event)];
    let isApplied: boolean;
    this.#sinceSending = [];
    try {
      if (event.type === 'sending') await this.#takeReceiptLease();
      await fingerprints.put([...this.fingerprints, ...textFingerprints], this.id, clock.now());
      this.#unsaved = events;
      this.#remember(transition(this.#record, ...events));
      isApplied = await this.#save(events, 'power').catch(async (error: unknown) => {
        // Its journal entry may have replaced it in the outbox, and then this is the only copy of an accepted write.
        const isOnlyCopy = this.cameFromOutbox && 'request' in event && this.#history.some(({ journal }) => journal);
        if (!(error instanceof StoreUnavailable && isOnlyCopy)) throw error;
        await this.#saveLate(events);
        return true;
      });
    } catch (error) {
      this.#unsaved = [];
      throw storeFailure(error, log);
    }
    if (event.type === 'sending') this.#sinceSending = [...events];
    const { diagnosis = '', hint = '' } = this.#record.receipt;
    if (!isApplied) throw new Refusal('CANCELLED', diagnosis, hint);
  }

  /** For what has already happened. The agent is told of it even if it cannot be stored, so this never rejects. */
  async report(...happened: (WriteEvent | TimedEvent)[]): Promise<void> {
    const events = happened.map((event) => this.#timed(event));
    const next = transition(this.#record, ...events);
    if (!next) return;
    if (this.#sinceSending.length > 0) this.#sinceSending.push(...events);
    const mayBeOnRecord = this.#history.length > 0;
    const unsaved = (this.#unsaved = [...this.#unsaved, ...events]);
    this.#remember((this.#record = next));

    const logFailure = (error: unknown) =>
      this.parts.log.error(`Cannot store ${this.id} as ${next.receipt.state}: ${reason(error)}.`);
    await this.#save(unsaved, 'crash').catch((error: unknown) => {
      if (!(error instanceof StoreUnavailable)) logFailure(error);
      // A refusal that is the write's only record is not worth keeping in memory through an outage.
      else if (mayBeOnRecord) this.#saveLate(unsaved, { isBackground: true }).catch(logFailure);
    });
  }

  /** Reports a refusal under the id of an earlier one that it repeats, and keeps no record of its own. Never rejects. */
  async refuseAsRepeat(event: WriteEvent, { id, created_at, updated_at }: Receipt): Promise<void> {
    if (this.#history.length > 0) {
      await this.report(event);
      if (!this.isUnannounced || this.#unsaved.length > 0 || stateOf(this.#record) !== 'refused') return;
      await this.parts.receipts.delete(this.id).catch(() => undefined);
    } else this.#record = transition(this.#record, this.#timed(event)) ?? this.#record;
    this.#record = { receipt: { ...this.#record.receipt, id, created_at, updated_at } };
  }

  /** The record as it stands, for an answer that cannot wait. Its id can be looked up from now on. */
  async announce(): Promise<WriteRecord> {
    const [draft, event] = [this.#record, this.#timed({ type: 'accepted' })];
    const accepted = transition(draft, event);
    this.wasAnnounced ||= stateOf(accepted ?? draft) === 'accepted';
    if (!accepted) return draft;
    this.#remember((this.#record = accepted));
    try {
      await this.#takeReceiptLease();
      if (this.#record === accepted)
        await this.parts.receipts.apply(draft, [event], { durability: 'crash', leases: [...this.leases] });
    } catch {
      // The write's next step stores it, or reports why it cannot.
    }
    return accepted;
  }

  async finish(): Promise<void> {
    this.#isFinished = true;
    const lease = await this.#receiptLease?.catch(() => undefined);
    await lease?.release();
  }

  /** Shows the other replicas, until `finish`, that the request is alive. */
  async #takeReceiptLease(): Promise<void> {
    if (this.#isFinished) return;
    this.#receiptLease ??= awaitLease(this.parts.peers, receiptLease(this.id), LEASE_WAIT_MS).then((lease) => {
      this.leases.push(lease);
      return lease;
    });
    await this.#receiptLease;
  }

  /** Says whether the events were legal for the stored record. Either way, that is the write's record afterwards. */
  async #save(events: TimedEvent[], durability: Durability, options: Partial<ApplyOptions> = {}): Promise<boolean> {
    // A Redis that fails over can forget the journal entry. It is then stored again, so that the write is not sent twice.
    const withoutJournal = this.#sinceSending.length > 0 ? [...this.#sinceSending] : undefined;
    const all = { durability, leases: [...this.leases], withoutJournal, ...options };
    const { record, isApplied } = await this.parts.receipts.apply(this.#stored, events, all);
    if (isApplied) this.#remember(record);
    if (this.#unsaved === events) [this.#record, this.#stored, this.#unsaved] = [record, record, []];
    return isApplied;
  }

  /**
   * For events that only this request knows of, after an outage or a lost lease. It needs no lease, because it changes
   * only a record that is still this request's own. It gives way to a later save, which has the same events.
   */
  #saveLate(events: TimedEvent[], { isBackground = false } = {}): Promise<boolean> {
    const onlyIf = (stored: WriteRecord) => this.#history.some((own) => isSameAttempt(own, stored));
    const save = async () => this.#unsaved === events && this.#save(events, 'power', { leases: [], onlyIf });
    return retryThroughOutage(save, { isBackground, isGivenUp: () => this.parts.tasks.isOutOfTime });
  }

  #remember(record: WriteRecord | undefined): void {
    if (record) this.#history.push(record);
  }

  /** Also takes secrets out of the event's words, which may quote the request or the platform. */
  #timed(event: WriteEvent): TimedEvent {
    const { secrets, clock } = this.parts;
    const timed = { at: clock.now(), ...event };
    if ('why' in timed) timed.why = redactText(timed.why, secrets);
    if ('hint' in timed) timed.hint = redactText(timed.hint, secrets);
    return timed;
  }
}

/** Another replica may have searched for an `unknown` write in vain, which changes only its schedule. */
function isSameAttempt(own: WriteRecord, stored: WriteRecord): boolean {
  if (stored.receipt.state === 'unknown' && stored.journal) return own.journal?.sentAt === stored.journal.sentAt;
  return JSON.stringify(own.receipt) === JSON.stringify(stored.receipt);
}
