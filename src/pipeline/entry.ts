import { ANYONE, type Caller } from '../access/callers.js';
import type { Account } from '../accounts/account.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import type { Target } from '../calls/target.js';
import { iso } from '../lib/clock.js';
import { reason, Refusal } from '../lib/errors.js';
import { stringAt, type JsonObject } from '../lib/json.js';
import type { Fingerprint } from '../receipts/fingerprints.js';
import { newReceiptId, revised, type Outcome, type Receipt } from '../receipts/receipt.js';
import type { JournalEntry, QueuedRequest, WriteRecord } from '../receipts/record.js';
import * as findings from '../receipts/wording.js';
import { storeFailure } from '../store/failure.js';
import { StoreUnavailable } from '../store/store.js';
import { redactJson } from '../vault/redact.js';
import type { Services, Unparked } from './types.js';
import { Writer } from './writer.js';

const WAITING: Outcome = {
  state: 'queued',
  diagnosis: 'It is waiting for its slot.',
  hint: 'Do not report it as published. Ask for this receipt later.',
};

/** The record of one write, while its request is being handled. */
export class Entry {
  filed: WriteRecord;
  /** By which a later request is known to repeat this one. They are stored once it is accepted. */
  readonly marks: Fingerprint[] = [];
  /** Once this is set, no later error may make the record say that nothing was sent. */
  mayHaveLeft = false;
  /** A caller has been told that it is queued, so it must not be dropped when its own caller goes. */
  isAnnounced = false;
  /** The request as the outbox held it, if it comes from there. */
  readonly parked: QueuedRequest | undefined;

  readonly writer: Writer;

  /** `parked` is its record, if it comes from the outbox. */
  constructor(
    private readonly services: Services,
    { remote, route, accountName = DEFAULT_ACCOUNT }: Target,
    caller: Caller,
    parked?: Unparked,
  ) {
    const now = services.clock.now();
    this.parked = parked?.filed.parked;
    const subject = {
      platform: remote.platform.id,
      account: accountName,
      caller: caller === ANYONE ? undefined : caller.name,
      action: route.action,
      created_at: iso(now),
    };
    this.filed = parked?.filed ?? { receipt: revised({ id: newReceiptId(now), ...subject }, WAITING, iso(now)) };
    this.writer = new Writer(services, this.receipt.id, parked);
  }

  get receipt(): Receipt {
    return this.filed.receipt;
  }

  by(account: Account): void {
    this.receipt.account = account.record.name;
  }

  /** Puts the write on disk as one whose outcome is unknown, which is what stands if the process dies. */
  async journal(target: Target, sent: JsonObject, note: JsonObject = {}, texts: Fingerprint[] = []): Promise<void> {
    await this.writer.claim();
    const { name } = target.remote.platform;
    const sentAt = this.services.clock.now();
    const evidence = {
      route: target.key ?? '',
      params: target.params,
      sent,
      note,
      sentAt,
      offset: target.remote.clock.offset?.[0],
    };
    const diagnosis = `It was sent to ${name}, and no answer has been recorded. It may or may not have taken effect.`;
    const finding = findings.unknown(this.receipt.id, diagnosis, target.route.readBack?.search !== undefined);
    await this.#commit(
      { ...finding, post_id: stringAt(note, 'id'), next_check_at: iso(sentAt + target.remote.timeoutMs) },
      { evidence },
      texts,
    );
  }

  /** Puts the write on disk as one that is in the outbox. */
  async park(parked: QueuedRequest, why: string, sendAt: number, texts: Fingerprint[] = []): Promise<void> {
    await this.#commit(findings.queued(this.receipt.id, why, sendAt, parked.expiresAt), { parked }, texts);
  }

  /** Puts the write on disk as one that waits for the operator. */
  async hold(parked: QueuedRequest, why: string): Promise<void> {
    await this.#commit(findings.held(this.receipt.id, why, parked.expiresAt), { parked }, []);
  }

  /** The agent is told the outcome even if it cannot be stored. The journal entry then stands as it was. */
  async record(finding: Outcome, evidence: JournalEntry | undefined): Promise<void> {
    await this.store({ receipt: this.#revised(finding), evidence });
  }

  async store(filed: WriteRecord): Promise<void> {
    const { id, state } = filed.receipt;
    const report = (error: unknown) => this.services.log.error(`Cannot store ${id} as ${state}: ${reason(error)}.`);
    const { mayHaveRecord } = this.writer;
    this.filed = filed;
    try {
      this.filed = { ...filed, receipt: await this.writer.save(filed, 'crash', isNotCancelled) };
    } catch (error) {
      if (!(error instanceof StoreUnavailable)) report(error);
      // A refusal that is the write's only record is not worth keeping in memory through an outage.
      else if (mayHaveRecord) this.writer.saveLate(filed, true).catch(report);
    }
  }

  /** The record as it stands, for an answer that cannot wait. Its id can be looked up from now on. */
  async interim(): Promise<WriteRecord> {
    const { filed, writer } = this;
    this.isAnnounced ||= filed.receipt.state === 'queued';
    await writer
      .claim()
      .then(() => (this.filed === filed ? writer.save(filed, 'crash', () => false) : undefined))
      .catch(() => undefined);
    return filed;
  }

  #revised(finding: Outcome): Receipt {
    return revised(this.receipt, redactJson(finding, this.services.secrets), iso(this.services.clock.now()));
  }

  /** Accepts the write. If that cannot be put on disk, or it has been cancelled, it must not be sent. */
  async #commit(finding: Outcome, sealed: Omit<WriteRecord, 'receipt'>, texts: Fingerprint[]): Promise<void> {
    const { marks, clock, log } = this.services;
    const filed = { receipt: this.#revised(finding), ...sealed };
    let standing: Receipt;
    try {
      await marks.put([...this.marks, ...texts], filed.receipt.id, clock.now());
      standing = await this.writer.save(filed, 'power', isNotCancelled).catch(async (error: unknown) => {
        // Its journal entry has taken its place in the outbox, so this is the only copy of a write that was accepted.
        if (!(error instanceof StoreUnavailable && this.parked && filed.parked && this.writer.mayHaveJournalled))
          throw error;
        await this.writer.saveLate(filed, false);
        return filed.receipt;
      });
    } catch (error) {
      throw storeFailure(error, log);
    }
    if (standing.state === 'cancelled') throw new Refusal('CANCELLED', standing.diagnosis ?? '', standing.hint ?? '');
    this.filed = filed;
  }
}

const isNotCancelled = ({ state }: Receipt) => state !== 'cancelled';
