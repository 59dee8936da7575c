import { EventEmitter } from 'node:events';
import { reason, Refusal, type Clock, type JsonObject, type Log } from '../lib/index.js';
import { retryThroughOutage } from '../store/retry.js';
import { StoreUnavailable } from '../store/store.js';

/** How long a request waits for its key to be stored, before it is told that it has not been. */
const OVERDUE_MS = 5000;

/**
 * Stores the credentials that a platform has issued. They exist nowhere else, so they are kept in memory for as long as
 * the store takes no writes. `overdue` has the answer for a request that is waiting for that.
 */
export class UnsavedKeys extends EventEmitter<{ overdue: [account: string, refusal: Refusal] }> {
  /** By account: its latest save, which follows the earlier ones. */
  readonly #saves = new Map<string, Promise<void>>();
  /** By account: why its credentials are only in memory. */
  readonly #causes = new Map<string, string>();

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    super();
    this.setMaxListeners(0);
  }

  get isEmpty(): boolean {
    return this.#saves.size === 0;
  }

  /** Resolves once `write` has succeeded, however long that takes. `details` are shown to an agent that cannot wait. */
  save(account: string, write: () => Promise<unknown>, details?: JsonObject): Promise<void> {
    const start = () => this.#retry(account, write, details);
    const saving = (this.#saves.get(account)?.then(start, start) ?? start()).finally(() => {
      if (this.#saves.get(account) === saving) this.#saves.delete(account);
    });
    this.#saves.set(account, saving);
    return saving;
  }

  /** Throws while the account's stored credentials are out of date. The platform may have revoked them. */
  refuseIfUnsaved(account: string): void {
    const cause = this.#causes.get(account);
    if (cause === undefined) return;
    const hint = 'Send it again in a moment. If this lasts, tell the operator.';
    throw new Refusal('UNAVAILABLE', `${notStored(account, cause)} Nothing was sent.`, hint, { retryAfterSeconds: 2 });
  }

  async #retry(account: string, write: () => Promise<unknown>, details: JsonObject | undefined): Promise<void> {
    let cancel: (() => void) | undefined;
    const noteOutage = (error: unknown) => {
      if (error instanceof StoreUnavailable) {
        this.#causes.set(account, reason(error));
        cancel ??= this.#raiseAlarm(account, reason(error), details);
      }
      throw error;
    };
    try {
      await retryThroughOutage(() => write().catch(noteOutage), { forMs: Infinity });
      if (cancel) this.log.warn(`The new credentials of ${account} are stored now.`);
    } catch (error) {
      const message = `Postern had new credentials for ${account}, and has failed to store them: ${reason(error)}.`;
      this.log.error(message);
      throw new Refusal('OUTCOME_UNKNOWN', message, 'Do not send it again. Tell the operator.');
    } finally {
      cancel?.();
      this.#causes.delete(account);
    }
  }

  /** Tells the operator now, and the agent soon. Returns the function that cancels the latter. */
  #raiseAlarm(account: string, cause: string, details: JsonObject | undefined): () => void {
    this.log.error(
      `The new credentials of ${account} are only in memory: ${cause}. ` +
        'Postern stores them as soon as it can, and does not stop before that. If its process is killed, they are lost.',
    );
    const hint =
      'Do not send it again: Postern keeps them, and the account works once they are stored. ' +
      'Tell the operator to mend the store, and to leave Postern running.';
    const refusal = new Refusal('KEY_NOT_STORED', notStored(account, cause), hint, { details });
    return this.clock.after(OVERDUE_MS, () => Promise.resolve(void this.emit('overdue', account, refusal)));
  }
}

const notStored = (account: string, cause: string) =>
  `Postern has new credentials for ${account}, and cannot store them yet: ${cause}.`;
