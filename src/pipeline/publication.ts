import type { Account } from '../accounts/account.js';
import { DEFAULT_ACCOUNT } from '../accounts/records.js';
import { reason, Refusal } from '../errors.js';
import { iso } from '../lib/clock.js';
import { at, parseJson, type JsonObject } from '../lib/json.js';
import * as findings from '../publishing/findings.js';
import { newReceiptId, receiptFor, type Finding, type Receipt } from '../publishing/receipt.js';
import type { Evidence } from '../publishing/receipts.js';
import { READ_BACK_MS, verify } from '../publishing/verify.js';
import { succeeded, type Reply } from '../upstream/types.js';
import { redactJson } from '../vault/redact.js';
import { platformAnswer, refusalAnswer, withReceipt } from './answers.js';
import type { Target } from './target.js';
import type { Answer, Services } from './types.js';

/** One publish, from its journal entry to its receipt. */
export class Publication {
  receipt: Receipt;
  #evidence: Evidence | undefined;
  #account: Account | undefined;
  readonly #name: string;

  constructor(
    private readonly services: Services,
    private readonly target: Target,
  ) {
    const { id: platform, name } = target.remote.platform;
    const now = services.clock.now();
    const account = target.accountName ?? DEFAULT_ACCOUNT;
    const subject = { id: newReceiptId(now), platform, account, action: target.route.action, created_at: iso(now) };
    this.#name = name;
    // What stays on record if the process dies during the send.
    this.receipt = receiptFor(subject, findings.unknown(name, 'no answer has been recorded'));
  }

  by(account: Account): void {
    this.#account = account;
    this.receipt.account = account.record.name;
  }

  /** Puts the publish on disk. If that fails, it must not be sent. */
  async journal(sent: JsonObject = {}): Promise<void> {
    const { receipts, clock, log } = this.services;
    this.#evidence = { route: this.target.key ?? '', params: this.target.params, sent, at: clock.now() };
    await receipts.save(this.receipt, this.#evidence, 'power').catch((error: unknown) => {
      log.error(`Cannot write the journal: ${reason(error)}.`);
      const message = `Postern cannot record the publish (${reason(error)}). Nothing was sent.`;
      throw new Refusal('UNAVAILABLE', message, 'Ask the operator to check its disk, then send it again.');
    });
  }

  /** Judges the platform's reply, by reading back what it claims to have stored. */
  async conclude(reply: Reply, until: number | undefined, signal: AbortSignal): Promise<Answer> {
    const { gate, clock, audit, log } = this.services;
    const [account, name, json] = [this.#account, this.#name, parseJson(reply.body)];
    if (!account || !this.#evidence) throw new Error('a publish was sent without a journal entry');
    const evidence = (this.#evidence = { ...this.#evidence, reply: json, at: reply.receivedAt });
    this.receipt.upstream_status = reply.status;
    const details = { platform_status: reply.status, platform_reply: json ?? reply.body.toString('utf8', 0, 500) };

    // A server can fail after it has stored the post, and a 303 is how some report that they have.
    if (reply.status >= 500 || reply.status === 303) {
      return this.#instead('OUTCOME_UNKNOWN', findings.unknown(name, `it answered ${reply.status}`), details);
    }
    if (!succeeded(reply)) return this.#answer(findings.rejected(name, reply.status), platformAnswer(reply, 'POST'));
    if (at(json, 'success') === false || at(json, 'ok') === false) {
      return this.#instead('NOT_PUBLISHED', findings.failed(name, 'the body of its reply says otherwise'), details);
    }

    const unseen = findings.pending(name, this.receipt.id, 'the read-back did not finish');
    await this.#record(unseen);
    const search = {
      receiptId: this.receipt.id,
      account,
      evidence,
      until: until ?? evidence.at + READ_BACK_MS,
      signal,
    };
    const finding = await verify(gate, clock, search).catch((error: unknown) => {
      log.error(`The read-back of ${this.receipt.id} failed: ${reason(error)}.`);
      return unseen;
    });
    const theirs = platformAnswer(reply, 'POST');
    const isSeen = finding.state === 'verified' || finding.state === 'altered';
    const answer = await (finding.state === 'failed'
      ? this.#instead('NOT_PUBLISHED', finding, details)
      : this.#answer(finding, isSeen ? theirs : { ...theirs, status: 202 }));
    if (finding.checked_at) audit.check(this.receipt);
    return answer;
  }

  /** Ends a publish that got no reply: it was refused, or its outcome is unknown. */
  end(refusal: Refusal): Promise<Answer> {
    const mayHaveLeft = refusal.code === 'OUTCOME_UNKNOWN' || (refusal.code === 'INTERNAL_ERROR' && this.#evidence);
    if (!mayHaveLeft) this.#evidence = undefined;
    const finding = mayHaveLeft
      ? { ...findings.unknown(this.#name, ''), diagnosis: refusal.message }
      : findings.refused(refusal);
    return mayHaveLeft ? this.#instead('OUTCOME_UNKNOWN', finding) : this.#answer(finding, refusalAnswer(refusal));
  }

  #instead(code: 'NOT_PUBLISHED' | 'OUTCOME_UNKNOWN', finding: Finding, details?: JsonObject): Promise<Answer> {
    const refusal = new Refusal(code, finding.diagnosis ?? '', finding.hint ?? '', { details });
    return this.#answer(finding, refusalAnswer(refusal));
  }

  async #answer(finding: Finding, answer: Answer): Promise<Answer> {
    await this.#record(finding);
    return withReceipt(answer, this.receipt);
  }

  /** The agent is told the outcome even if it cannot be stored. The journal entry then stands as it was. */
  async #record(finding: Finding): Promise<void> {
    const { receipts, log } = this.services;
    this.receipt = receiptFor(this.receipt, redactJson(finding, this.#account?.session.secrets() ?? []));
    await receipts.save(this.receipt, this.#evidence, 'crash').catch((error: unknown) => {
      log.error(`Cannot store ${this.receipt.id} as ${this.receipt.state}: ${reason(error)}.`);
    });
  }
}
