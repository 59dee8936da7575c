import { randomUUID } from 'node:crypto';
import { ANYONE, isGranted, type Caller, type Callers } from './access/callers.js';
import type { Passes } from './access/passes.js';
import type { Account } from './accounts/account.js';
import { checkLogin, type LoginCheck } from './accounts/login-check.js';
import { accountStatus, type Status } from './accounts/status.js';
import { openServices, type GatewayOptions } from './assembly.js';
import { findAddress, findTarget } from './calls/target.js';
import { refuseLeaks, withoutSecrets } from './content/leaks.js';
import { Approvals } from './delivery/approvals.js';
import type { Overview, PlatformGuide } from './guide/shapes.js';
import { iso } from './lib/clock.js';
import { Refusal } from './lib/errors.js';
import type { Log } from './lib/log.js';
import { singleFlight } from './lib/single-flight.js';
import { Waiting } from './lib/waiting.js';
import { accountSamples } from './observe/accounts.js';
import { Metrics } from './observe/metrics.js';
import { handle } from './pipeline/pipeline.js';
import type { AgentRequest, Answer, Services } from './pipeline/types.js';
import { noReceipt } from './read-back/checker.js';
import type { Receipt } from './receipts/receipt.js';
import { ownedBy, type ReceiptFilter } from './receipts/receipts.js';
import type { Verdict, VerifyRequest } from './verify/shapes.js';

/** Postern without its HTTP server. Where a method takes `waiting`, end it with a `Refusal` when the caller has gone. */
export class Gateway {
  /** Tells this run from any other that has listened at the same address. */
  readonly instance = randomUUID();
  readonly metrics = new Metrics();
  readonly approvals: Approvals;

  private constructor(
    private readonly services: Services,
    private readonly release: () => Promise<void>,
  ) {
    const { client, streams, outbox, accounts } = services;
    this.approvals = new Approvals(services);
    this.metrics.gauge('postern_platform_sockets', 'Connections to platforms.', () => client.dialer.size);
    this.metrics.gauge('postern_open_streams', 'Event streams, downloads and WebSockets.', () => streams.size);
    this.metrics.gauge('postern_outbox_items', 'Writes that wait for their slot.', () => outbox.size);
    this.metrics.gauge('postern_accounts', 'Accounts, by whether they are ready, connecting or in trouble.', () =>
      accountSamples(accounts.all()),
    );
  }

  static async open(options: GatewayOptions): Promise<Gateway> {
    const { services, release } = await openServices(options);
    return new Gateway(services, release);
  }

  /** Throws a `Refusal` if the call names no route. */
  handle(call: AgentRequest, waiting = new Waiting()): Promise<Answer> {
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

  /** How many writes are in the outbox. */
  get queued(): number {
    return this.services.outbox.size;
  }

  get callers(): Callers {
    return this.services.callers;
  }

  get passes(): Passes {
    return this.services.passes;
  }

  async hasCallers(): Promise<boolean> {
    return (await this.services.callers.list()).some(({ revokedAt }) => !revokedAt);
  }

  /** Keeps secrets out of what it is given. */
  get log(): Log {
    return this.services.log;
  }

  /** `address`, as `<platform>[@<account>]`, narrows it. */
  async status(caller: Caller, address?: string): Promise<Status> {
    const { accounts, remotes, gate, clock } = this.services;
    const only = address === undefined ? undefined : findAddress(remotes, address);
    await accounts.refresh();
    const now = clock.now();
    const isWanted = ({ remote, record: { platform, name } }: Account) =>
      isGranted(caller, platform, name) && (!only || (only.remote === remote && (only.accountName ?? name) === name));
    const all = accounts.all().filter(isWanted);
    return { accounts: await Promise.all(all.map((account) => accountStatus(gate, account, now))), now: iso(now) };
  }

  /** `base` is the gateway's origin, as the caller reaches it. `address` is `<platform>[@<account>]`. */
  async guide(caller: Caller, base: string, address?: string): Promise<Overview | PlatformGuide> {
    const { overview, platformGuide } = await import('./guide/guide.js');
    return address === undefined
      ? overview(this.services, caller, base)
      : platformGuide(this.services, caller, base, address);
  }

  /** Makes one read as `<platform>[@<account>]`. */
  checkLogin(address: string): Promise<LoginCheck> {
    const { remotes, accounts, tasks } = this.services;
    const { remote, accountName } = findAddress(remotes, address);
    return tasks.run(async () => checkLogin(this.services, await accounts.find(remote, accountName)));
  }

  /** Whether the call would open an event stream. Throws a `Refusal` if it names no route. */
  isStream(call: Pick<AgentRequest, 'method' | 'url'>): boolean {
    return findTarget(this.services.remotes, call).route.kind === 'stream';
  }

  receipts(caller: Caller, filter: ReceiptFilter): Promise<Receipt[]> {
    return this.services.receipts.list(ownedBy(caller, filter));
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

  verify(question: VerifyRequest): Promise<Verdict> {
    const { config, audit, client, secrets, tasks } = this.services;
    return tasks.run(async (waiting) => {
      // A URL is a way out to any host.
      await refuseLeaks({ path: question.url, headers: {} }, secrets);
      const { verifyUrl } = await import('./verify/verify.js');
      return verifyUrl(config, audit, question, { signal: waiting.signal, proxyFor: client.dialer.proxyFor });
    });
  }

  /** Rejects unless a request could be handled now. */
  readonly confirmReady = singleFlight(() =>
    this.services.tasks.run(async () => {
      await this.services.accounts.refresh();
      // A Redis that is full, or is no longer the primary, still answers reads.
      const lease = await this.services.peers.take(`ready ${this.instance}`);
      if (typeof lease !== 'string') await lease.release();
    }),
  );

  /**
   * Turns away new and waiting calls, and ends streams. Resolves when what was already sent is on record. What has no
   * answer within the grace period is broken off, and its journal entry stands for the next start to settle.
   */
  async stop(): Promise<void> {
    const { streams, tasks, client, config } = this.services;
    const breakOff = setTimeout(() => {
      tasks.isOutOfTime = true;
      void client.close();
    }, config.server.graceSeconds * 1000);
    streams.stop();
    const more = { retryAfterSeconds: 5 };
    await tasks.stop(
      new Refusal('UNAVAILABLE', 'Postern is stopping. Nothing was sent.', 'Send it again once it is back.', more),
    );
    clearTimeout(breakOff);
  }

  async close(): Promise<void> {
    await this.stop();
    await this.release();
  }
}
