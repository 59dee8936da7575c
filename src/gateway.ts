import { randomUUID } from 'node:crypto';
import { ANYONE, isGranted, type Caller, type Callers } from './access/callers.js';
import type { Passes } from './access/passes.js';
import type { Account } from './accounts/account.js';
import { checkLogin, type LoginCheck } from './accounts/login-check.js';
import { accountStatus, type Status } from './accounts/status.js';
import { openParts, type GatewayOptions, type GatewayParts } from './assembly.js';
import { RequestContext } from './calls/context.js';
import { readPreferences } from './calls/preferences.js';
import type { AgentRequest, Answer } from './calls/request.js';
import { findAddress, findTarget } from './calls/target.js';
import { refuseLeaks, withoutSecrets } from './content/leaks.js';
import type { Approvals } from './delivery/approvals.js';
import type { Overview, PlatformGuide } from './guide/shapes.js';
import { iso } from './lib/clock.js';
import { Refusal } from './lib/errors.js';
import type { Log } from './lib/log.js';
import { singleFlight } from './lib/single-flight.js';
import { Metrics } from './observe/metrics.js';
import type { Receipt } from './receipts/receipt.js';
import { noReceipt, ownedBy, type ReceiptFilter } from './receipts/receipts.js';
import type { Verdict, VerifyRequest } from './verify/shapes.js';

/** Postern without its HTTP server. Where a method takes a controller, abort it with a `Refusal` when the caller has gone. */
export class Gateway {
  /** Tells this run from any other that has listened at the same address. */
  readonly instance = randomUUID();
  readonly metrics = new Metrics();
  readonly approvals: Approvals;

  private constructor(
    private readonly parts: GatewayParts,
    private readonly closeParts: () => Promise<void>,
  ) {
    const { client, streams, outbox, accounts } = parts;
    this.approvals = parts.approvals;
    this.metrics.gauge('postern_platform_sockets', 'Connections to platforms.', () => client.dialer.size);
    this.metrics.gauge('postern_open_streams', 'Event streams, downloads and WebSockets.', () => streams.size);
    this.metrics.gauge('postern_outbox_items', 'Writes that wait for their slot.', () => outbox.size);
    this.metrics.watchAccounts(() => accounts.all());
  }

  static async open(options: GatewayOptions): Promise<Gateway> {
    const { parts, close } = await openParts(options);
    return new Gateway(parts, close);
  }

  /** Sends a request down the pipeline. Throws a `Refusal` if it names no route. */
  handle(request: AgentRequest, controller = new AbortController()): Promise<Answer> {
    const { pipeline, remotes, config, clock } = this.parts;
    const target = findTarget(remotes, request);
    const preferences = readPreferences(request, target.remote.settings?.whenBlocked ?? config.whenBlocked);
    return pipeline(new RequestContext(request, target, preferences, controller, clock.now()));
  }

  /** `<platform>@<name>` of each account in use. */
  accountKeys(): string[] {
    return this.parts.accounts.all().map(({ key }) => key);
  }

  /** A request's path as it may be written to the log. */
  printable(path: string): string {
    return withoutSecrets(path, this.parts.secrets).slice(0, 300);
  }

  /** No request is being handled. */
  get isIdle(): boolean {
    return this.parts.tasks.isIdle;
  }

  /** How many writes are in the outbox. */
  get queued(): number {
    return this.parts.outbox.size;
  }

  get callers(): Callers {
    return this.parts.callers;
  }

  get passes(): Passes {
    return this.parts.passes;
  }

  async hasCallers(): Promise<boolean> {
    return (await this.parts.callers.list()).some(({ revokedAt }) => !revokedAt);
  }

  /** A log that redacts secrets. */
  get log(): Log {
    return this.parts.log;
  }

  /** `address`, as `<platform>[@<account>]`, narrows it. */
  async status(caller: Caller, address?: string): Promise<Status> {
    const { accounts, remotes, clock } = this.parts;
    const only = address === undefined ? undefined : findAddress(remotes, address);
    await accounts.refresh();
    const now = clock.now();
    const isWanted = ({ remote, record: { platform, name } }: Account) =>
      isGranted(caller, platform, name) && (!only || (only.remote === remote && (only.accountName ?? name) === name));
    const all = accounts.all().filter(isWanted);
    return { accounts: await Promise.all(all.map((account) => accountStatus(account, now))), now: iso(now) };
  }

  /** `base` is the gateway's origin, as the caller reaches it. `address` is `<platform>[@<account>]`. */
  async guide(caller: Caller, base: string, address?: string): Promise<Overview | PlatformGuide> {
    const { overview, platformGuide } = await import('./guide/guide.js');
    return address === undefined
      ? overview(this.parts.guideParts, caller, base)
      : platformGuide(this.parts.guideParts, caller, base, address);
  }

  /** Makes one read as `<platform>[@<account>]`. */
  checkLogin(address: string): Promise<LoginCheck> {
    const { remotes, accounts, tasks, log } = this.parts;
    const { remote, accountName } = findAddress(remotes, address);
    return tasks.run(async () => checkLogin(await accounts.find(remote, accountName), log));
  }

  /** Whether the request would open an event stream. Throws a `Refusal` if it names no route. */
  isStream(request: Pick<AgentRequest, 'method' | 'url'>): boolean {
    return findTarget(this.parts.remotes, request).route.kind === 'stream';
  }

  receipts(caller: Caller, filter: ReceiptFilter): Promise<Receipt[]> {
    return this.parts.receipts.list(ownedBy(caller, filter));
  }

  /** Waits up to `waitMs` for it to settle. */
  receipt(caller: Caller, id: string, waitMs = 0, controller?: AbortController): Promise<Receipt> {
    return this.#withOwnReceipt(caller, id, (signal) => this.parts.checker.waitFor(id, waitMs, signal), controller);
  }

  /** Reads it back now, however it stands. */
  check(caller: Caller, id: string): Promise<Receipt> {
    return this.#withOwnReceipt(caller, id, async () => (await this.parts.checker.check(id)).receipt);
  }

  cancel(caller: Caller, id: string): Promise<Receipt> {
    return this.#withOwnReceipt(caller, id, () => this.parts.outbox.cancel(id));
  }

  /** To a caller, another's receipt does not exist, nor does that of an earlier caller of its name. */
  #withOwnReceipt(
    caller: Caller,
    id: string,
    work: (signal: AbortSignal) => Promise<Receipt>,
    controller?: AbortController,
  ) {
    return this.parts.tasks.run(async (signal) => {
      const { receipt } = await this.parts.receipts.require(id);
      const isOwn = receipt.caller === caller.name && Date.parse(receipt.created_at) >= caller.createdAt;
      if (caller !== ANYONE && !isOwn) throw noReceipt();
      return work(signal);
    }, controller);
  }

  verify(request: VerifyRequest): Promise<Verdict> {
    const { config, audit, client, secrets, tasks } = this.parts;
    return tasks.run(async (signal) => {
      // A URL is a way out to any host.
      await refuseLeaks({ path: request.url, headers: {} }, secrets);
      const { verifyUrl } = await import('./verify/verify.js');
      return verifyUrl(config, audit, request, { signal, proxyFor: client.dialer.proxyFor });
    });
  }

  /** Rejects unless a request could be handled now. */
  readonly confirmReady = singleFlight(() =>
    this.parts.tasks.run(async () => {
      await this.parts.accounts.refresh();
      // A Redis that is full, or is no longer the primary, still answers reads.
      const lease = await this.parts.peers.take(`ready ${this.instance}`);
      if (typeof lease !== 'string') await lease.release();
    }),
  );

  /**
   * Turns away new and waiting requests, and ends streams. Resolves when what was already sent is on record. What has no
   * answer within the grace period is broken off, and its journal entry stands for the next start to settle.
   */
  async stop(): Promise<void> {
    const { streams, tasks, client, config } = this.parts;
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
    await this.closeParts();
  }
}
