import { join } from 'node:path';
import { Readable } from 'node:stream';
import { Accounts } from './accounts/accounts.js';
import { accountStatus, type AccountStatus } from './accounts/status.js';
import { Audit } from './audit/audit.js';
import { dataFolder, type Env } from './config/locations.js';
import type { Config } from './config/schema.js';
import { Refusal } from './errors.js';
import type { Clock } from './lib/clock.js';
import type { Log } from './lib/log.js';
import { Gate } from './limits/gate.js';
import { handle } from './pipeline/pipeline.js';
import type { Answer, Call, Services } from './pipeline/types.js';
import { Remote } from './platforms/remote.js';
import type { Platform } from './platforms/types.js';
import { lookUpReceipt } from './publishing/lookup.js';
import type { Receipt } from './publishing/receipt.js';
import { Receipts } from './publishing/receipts.js';
import { lockFolder } from './store/lock.js';
import { openStore } from './store/open.js';
import { Client } from './upstream/client.js';
import { Vault } from './vault/vault.js';

export interface GatewayOptions {
  platforms: readonly Platform[];
  config: Config;
  env: Env;
  clock: Clock;
  log: Log;
}

const stopping = () =>
  new Refusal('UNAVAILABLE', 'Postern is stopping. Nothing was sent.', 'Send it again once it is back.', {
    retryAfterSeconds: 5,
  });

/** Postern without its HTTP server. */
export class Gateway {
  readonly #calls = new Map<AbortController, Promise<unknown>>();
  readonly #streams = new Set<Readable>();
  #stopping = false;

  private constructor(
    private readonly services: Services,
    private readonly release: () => Promise<void>,
  ) {}

  static async open({ platforms, config, env, clock, log }: GatewayOptions): Promise<Gateway> {
    const store = openStore(env);
    const undo: (() => unknown)[] = [() => store.close()];
    const release = async () => {
      for (const step of undo.splice(0).reverse()) await step();
    };
    try {
      undo.unshift(lockFolder(dataFolder(env)));
      const vault = await Vault.open(store, env);
      const [client, gate] = [new Client(clock), new Gate(store, clock)];
      const remotes = new Map(platforms.map((one) => [one.id, new Remote(one, config.platforms[one.id], client)]));
      const accounts = new Accounts({ store, vault, gate, clock, log, remotes });
      const audit = new Audit(join(dataFolder(env), 'audit'), clock, log);
      // Closing the client ends a heartbeat that hangs.
      undo.push(
        () => audit.close(),
        () => Promise.all([accounts.stop(), client.close()]),
      );
      await accounts.refresh();
      return new Gateway({ remotes, accounts, gate, receipts: new Receipts(store, vault), audit, clock, log }, release);
    } catch (error) {
      await release();
      throw error;
    }
  }

  /** Abort `waiting` with a `Refusal` when the caller has gone. Rejects with a `Refusal` if the call names no route. */
  async handle(call: Call, waiting = new AbortController()): Promise<Answer> {
    const answer = await this.#track(waiting, () => handle(this.services, call, waiting.signal));
    const { body } = answer;
    if (body instanceof Readable) {
      this.#streams.add(body.once('close', () => this.#streams.delete(body)));
      if (waiting.signal.aborted) body.destroy();
    }
    return answer;
  }

  async status(): Promise<AccountStatus[]> {
    const { accounts, gate, clock } = this.services;
    await accounts.refresh();
    return Promise.all(accounts.all().map((account) => accountStatus(gate, account, clock.now())));
  }

  receipt(id: string): Promise<Receipt> {
    return this.#track(new AbortController(), () => lookUpReceipt(this.services, id));
  }

  receipts(limit: number, before?: string): Promise<Receipt[]> {
    return this.services.receipts.list(limit, before);
  }

  /** Turns away new and waiting calls, and ends streams. Resolves when what was already sent is on record. */
  async stop(): Promise<void> {
    this.#stopping = true;
    for (const waiting of this.#calls.keys()) waiting.abort(stopping());
    for (const stream of this.#streams) stream.destroy();
    await Promise.allSettled(this.#calls.values());
  }

  async close(): Promise<void> {
    await this.stop();
    await this.release();
  }

  async #track<T>(waiting: AbortController, work: () => Promise<T>): Promise<T> {
    if (this.#stopping) throw stopping();
    const running = work();
    this.#calls.set(waiting, running);
    try {
      return await running;
    } finally {
      this.#calls.delete(waiting);
    }
  }
}
