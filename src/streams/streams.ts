import { Readable } from 'node:stream';
import type { Caller, Callers } from '../access/callers.js';
import type { Account } from '../accounts/account.js';
import type { Accounts } from '../accounts/accounts.js';
import type { Answer } from '../calls/index.js';
import { Refusal } from '../lib/index.js';

const WATCH_MS = 1000;

interface Open {
  caller: Caller;
  account: Account;
  close(why: string, isDenied?: boolean): void;
}

/** The event streams, downloads and WebSockets that are open. Each lasts only as long as its caller and its account. */
export class Streams {
  readonly #open = new Set<Open>();
  readonly #watch = setInterval(() => void this.#dropOrphans().catch(() => undefined), WATCH_MS).unref();
  #isStopped = false;

  constructor(
    private readonly callers: Callers,
    private readonly accounts: Accounts,
  ) {}

  get size(): number {
    return this.#open.size;
  }

  /** Does nothing for an answer that is whole. */
  add({ body, relay }: Answer, caller: Caller, account: Account): void {
    const stream = body instanceof Readable ? body : undefined;
    if (!relay && (!stream || stream.closed)) return;
    const open: Open = { caller, account, close: relay ? relay.close.bind(relay) : () => stream?.destroy() };
    const remove = () => this.#open.delete(open);
    this.#open.add(open);
    stream?.once('close', remove);
    relay?.onClose(remove);
    if (this.#isStopped) this.stop();
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#watch);
    for (const open of this.#open) open.close('Postern is stopping');
  }

  async #dropOrphans(): Promise<void> {
    const { callers, accounts } = this;
    for (const open of this.#open) {
      const { caller, account } = open;
      try {
        await callers.confirm(caller);
        if ((await accounts.find(account.remote, account.record.name)).identity !== account.identity)
          open.close('NO_ACCOUNT', true);
      } catch (error) {
        if (error instanceof Refusal && ['CALLER_UNKNOWN', 'NO_ACCOUNT'].includes(error.code))
          open.close(error.code, true);
        else throw error;
      }
    }
  }
}
