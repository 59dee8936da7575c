import { join } from 'node:path';
import { ANYONE, Callers, isGranted, type Caller } from './access/callers.js';
import { Accounts } from './accounts/accounts.js';
import { accountStatus, type AccountStatus } from './accounts/status.js';
import { Audit } from './audit/audit.js';
import { dataFolder, type Env } from './config/locations.js';
import type { Config } from './config/schema.js';
import { refuseLeaks, withoutSecrets } from './content/leaks.js';
import { Refusal } from './errors.js';
import { startHousekeeping } from './housekeeping.js';
import type { Clock } from './lib/clock.js';
import type { Log } from './lib/log.js';
import { Tasks } from './lib/tasks.js';
import { Waiting } from './lib/waiting.js';
import { Gate } from './limits/gate.js';
import { Metrics } from './observe/metrics.js';
import { Outbox } from './outbox/outbox.js';
import { handle } from './pipeline/pipeline.js';
import { Repeats } from './pipeline/repeats.js';
import type { Answer, Call, Services } from './pipeline/types.js';
import { Remote } from './platforms/remote.js';
import { Marks } from './publishing/marks.js';
import type { Receipt } from './publishing/receipt.js';
import { Receipts, type Filter } from './publishing/receipts.js';
import { noReceipt, Settler } from './publishing/settler.js';
import { Registrar } from './signup/registrar.js';
import { lockFolder } from './store/lock.js';
import { openStore } from './store/open.js';
import { Seats } from './streams/seats.js';
import { Streams } from './streams/streams.js';
import { Client } from './upstream/client.js';
import { proxyFrom } from './upstream/proxy.js';
import { redactLog } from './vault/redact.js';
import { Secrets } from './vault/secrets.js';
import { Vault } from './vault/vault.js';
import type { Question, Verdict } from './verify/verify.js';

export interface GatewayOptions {
  config: Config;
  env: Env;
  clock: Clock;
  log: Log;
}

/** Postern without its HTTP server. Where a method takes `waiting`, end it with a `Refusal` when the caller has gone. */
export class Gateway {
  private constructor(
    private readonly services: Services,
    readonly metrics: Metrics,
    private readonly release: () => Promise<void>,
  ) {}

  static async open({ config, env, clock, log: plainLog }: GatewayOptions): Promise<Gateway> {
    const secrets = new Secrets();
    const log = redactLog(plainLog, secrets);
    const store = openStore(env);
    const undo: (() => unknown)[] = [() => store.close()];
    const release = async () => {
      for (const step of undo.splice(0).reverse()) await step();
    };
    try {
      undo.unshift(lockFolder(dataFolder(env)));
      const vault = await Vault.open(store, env);
      const [client, gate, tasks] = [
        new Client(clock, config.server.maxReplyBytes, proxyFrom(env)),
        new Gate(store, clock),
        new Tasks(),
      ];
      const remotes = new Map(
        config.platforms.map(({ platform, settings }) => [platform.id, new Remote(platform, settings, client)]),
      );
      const accounts = new Accounts({ store, vault, secrets, gate, clock, log, remotes });
      const audit = new Audit(join(dataFolder(env), 'audit'), clock, log, secrets);
      const receipts = new Receipts(store, vault, config.retention.receiptDays);
      const marks = new Marks(store, vault, receipts);
      const callers = new Callers(store, vault);
      const streams = new Streams({ callers, accounts });
      const services: Services = {
        config,
        remotes,
        accounts,
        gate,
        receipts,
        marks,
        audit,
        tasks,
        clock,
        log,
        secrets,
        callers,
        streams,
        dialer: client.dialer,
        seats: new Seats(),
        registrar: new Registrar(store, vault, secrets, clock),
        // These three are among the services that they use.
        get repeats() {
          return repeats;
        },
        get settler() {
          return settler;
        },
        get outbox() {
          return outbox;
        },
      };
      const [repeats, settler] = [new Repeats(services), new Settler(services)];
      const outbox = new Outbox(services, (call, parked) => handle(services, call, new Waiting(), parked));

      undo.push(
        () => audit.close(),
        // Closing the client ends a heartbeat that hangs.
        () => Promise.all([accounts.stop(), client.close()]),
        () => settler.stop(),
        () => outbox.stop(),
        () => streams.stop(),
        startHousekeeping(services, store),
      );
      await accounts.refresh();
      await settler.start();
      await outbox.start();
      const metrics = new Metrics();
      metrics.gauge('postern_platform_sockets', 'Connections to platforms.', () => client.dialer.size);
      metrics.gauge('postern_open_streams', 'Event streams, downloads and WebSockets.', () => streams.size);
      metrics.gauge('postern_outbox_items', 'Writes that wait for their slot.', () => outbox.size);
      return new Gateway(services, metrics, release);
    } catch (error) {
      await release();
      throw error;
    }
  }

  /** Throws a `Refusal` if the call names no route. */
  handle(call: Call, waiting = new Waiting()): Promise<Answer> {
    return handle(this.services, call, waiting);
  }

  /** `<platform>@<name>` of each account in use. */
  accountKeys(): string[] {
    return this.services.accounts.all().map(({ key }) => key);
  }

  /** A request's path as it may be written to the log. */
  printable(path: string): string {
    return withoutSecrets(path, this.services.secrets).slice(0, 300);
  }

  /** No call is being handled. */
  get isIdle(): boolean {
    return this.services.tasks.isIdle;
  }

  get callers(): Callers {
    return this.services.callers;
  }

  async hasCallers(): Promise<boolean> {
    return (await this.services.callers.list()).some(({ revokedAt }) => !revokedAt);
  }

  /** Keeps secrets out of what it is given. */
  get log(): Log {
    return this.services.log;
  }

  async status(caller: Caller): Promise<AccountStatus[]> {
    const { accounts, gate, clock } = this.services;
    await accounts.refresh();
    const granted = accounts.all().filter(({ record }) => isGranted(caller, record.platform, record.name));
    return Promise.all(granted.map((account) => accountStatus(gate, account, clock.now())));
  }

  receipts(caller: Caller, filter: Filter): Promise<Receipt[]> {
    const own = caller === ANYONE ? {} : { caller: caller.name, since: Math.max(filter.since ?? 0, caller.createdAt) };
    return this.services.receipts.list({ ...filter, ...own });
  }

  /** Waits up to `waitMs` for it to settle. */
  receipt(caller: Caller, id: string, waitMs = 0, waiting?: Waiting): Promise<Receipt> {
    return this.#withOwn(caller, id, (waiting) => this.services.settler.settled(id, waitMs, waiting), waiting);
  }

  /** Reads it back now, however it stands. */
  check(caller: Caller, id: string): Promise<Receipt> {
    return this.#withOwn(caller, id, async () => (await this.services.settler.check(id)).receipt);
  }

  cancel(caller: Caller, id: string): Promise<Receipt> {
    return this.#withOwn(caller, id, () => this.services.outbox.cancel(id));
  }

  /** To a caller, another's receipt does not exist, nor does that of an earlier caller of its name. */
  #withOwn(caller: Caller, id: string, work: (waiting: Waiting) => Promise<Receipt>, waiting?: Waiting) {
    return this.services.tasks.run(async (waiting) => {
      const { caller: owner, created_at = '' } = (await this.services.receipts.get(id))?.receipt ?? {};
      if (caller !== ANYONE && (owner !== caller.name || Date.parse(created_at) < caller.createdAt)) throw noReceipt();
      return work(waiting);
    }, waiting);
  }

  verify(question: Question): Promise<Verdict> {
    const { config, audit, dialer, secrets, tasks } = this.services;
    return tasks.run(async (waiting) => {
      // A URL is a way out to any host.
      await refuseLeaks({ path: question.url, headers: {} }, secrets);
      const { verifyUrl } = await import('./verify/verify.js');
      return verifyUrl(config, audit, question, { signal: waiting.signal, proxyFor: dialer.proxyFor });
    });
  }

  /** Turns away new and waiting calls, and ends streams. Resolves when what was already sent is on record. */
  async stop(): Promise<void> {
    this.services.streams.stop();
    const more = { retryAfterSeconds: 5 };
    await this.services.tasks.stop(
      new Refusal('UNAVAILABLE', 'Postern is stopping. Nothing was sent.', 'Send it again once it is back.', more),
    );
  }

  async close(): Promise<void> {
    await this.stop();
    await this.release();
  }
}
