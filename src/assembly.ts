// The one file that builds the gateway's parts. Each is given the few others that it uses, so they stand in that order.
import { Callers } from './access/callers.js';
import { Passes } from './access/passes.js';
import { Accounts } from './accounts/accounts.js';
import { Registrar } from './accounts/registrar.js';
import { Remote } from './accounts/remote.js';
import { Audit } from './audit/audit.js';
import type { Config } from './config/schema.js';
import { Approvals } from './delivery/approvals.js';
import { WriteSender } from './delivery/attempt.js';
import { Deduplicator } from './delivery/deduplicator.js';
import { HeldWrites } from './delivery/held.js';
import { Outbox } from './delivery/outbox/outbox.js';
import { OutboxSender } from './delivery/outbox/sender.js';
import { startHousekeeping } from './housekeeping.js';
import type { Clock } from './lib/clock.js';
import { auditFolder, dataFolder, type Env } from './lib/env.js';
import type { Log } from './lib/log.js';
import { Tasks } from './lib/tasks.js';
import { Gate } from './limits/gate.js';
import { ledgerTable } from './limits/ledger.js';
import { createChecks, createPipeline } from './pipeline/pipeline.js';
import { Checker } from './read-back/checker.js';
import { createReadBack } from './read-back/read-back.js';
import { CheckScheduler } from './read-back/scheduler.js';
import { ActiveWrite, type OpenWrite } from './receipts/active-write.js';
import { Fingerprints } from './receipts/fingerprints.js';
import { Receipts } from './receipts/receipts.js';
import { lockFolder } from './store/lock.js';
import { openStore } from './store/open.js';
import type { Store } from './store/store.js';
import { StreamLimit } from './streams/stream-limit.js';
import { Streams } from './streams/streams.js';
import { Client } from './upstream/client.js';
import { proxyFrom } from './upstream/proxy.js';
import { redactLog } from './vault/redact.js';
import { Secrets } from './vault/secrets.js';
import { Vault } from './vault/vault.js';

export interface GatewayOptions {
  config: Config;
  env: Env;
  /** Default: the store's. */
  clock?: Clock | undefined;
  log: Log;
  /** For a command that only looks: the data folder is not locked, and nothing runs in the background. */
  isPassive?: boolean;
}

export type GatewayParts = ReturnType<typeof assemble>;

/** Builds the parts, and starts them. `close` stops them in the opposite order. */
export async function openParts(options: GatewayOptions): Promise<{ parts: GatewayParts; close: () => Promise<void> }> {
  const { env, isPassive } = options;
  const store = await openStore(env);
  const cleanUps: (() => unknown)[] = [() => store.close()];
  const close = async () => {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  };
  try {
    if (!isPassive && !store.peers.isShared) cleanUps.unshift(lockFolder(dataFolder(env)));
    const parts = assemble(options, store, await Vault.open(store, env));
    const { client, audit, accounts, scheduler, outbox, streams } = parts;
    cleanUps.push(
      () => audit.close(),
      // Closing the client ends a heartbeat that hangs.
      () => Promise.all([accounts.stop(), client.close()]),
      () => scheduler.stop(),
      () => outbox.stop(),
      () => streams.stop(),
    );
    await accounts.refresh();
    if (!isPassive) {
      cleanUps.push(startHousekeeping(parts.housekeeping));
      await store.peers.join(parts.log);
      await scheduler.start();
      await outbox.start();
    }
    return { parts, close };
  } catch (error) {
    await close();
    throw error;
  }
}

function assemble(options: GatewayOptions, store: Store, vault: Vault) {
  const { config, env, clock = store.clock, isPassive = false } = options;
  const { policy, outbox: limits } = config;
  const { peers } = store;
  const tasks = new Tasks();
  const secrets = new Secrets();
  const log = redactLog(options.log, secrets);

  // Parts and accounts
  const client = new Client(clock, config.server.maxReplyBytes, proxyFrom(env));
  const gate = new Gate(store, clock, { ...ledgerTable, hot: !isPassive });
  const callers = new Callers(store, vault);
  const passes = new Passes(store, vault, clock);
  const remotes = new Map(
    config.platforms.map(({ platform, settings }) => [platform.id, new Remote(platform, settings, client)]),
  );
  const accounts = new Accounts({ store, vault, secrets, gate, clock, log, remotes, isPassive });
  const registrar = new Registrar(store, vault, secrets, clock);

  // Records and checking
  const audit = new Audit(auditFolder(env), clock, log, secrets);
  const receipts = new Receipts(store, vault, config.retention.receiptDays);
  const fingerprints = new Fingerprints(store, vault, receipts);
  const openWrite: OpenWrite = (record, leases) =>
    new ActiveWrite({ receipts, fingerprints, peers, secrets, tasks, clock, log }, record, leases);
  const readBack = createReadBack({ receipts, audit, tasks, clock, log });
  const checker = new Checker({ readBack, receipts, accounts, peers, clock });
  const scheduler = new CheckScheduler({ checker, receipts, audit, peers, tasks, clock, log });

  // Writes
  const checks = createChecks({ accounts, policy, secrets });
  const writeSender = new WriteSender({ readBack, checker, receipts, fingerprints, clock, log });
  const deduplicator = new Deduplicator({ fingerprints, checker, peers, clock, maxAgeSeconds: limits.maxAgeSeconds });
  const held = new HeldWrites({ receipts, audit, clock, limits });
  const approvals = new Approvals({ receipts, audit, clock });
  const sender = new OutboxSender({
    checks,
    writeSender,
    held,
    openWrite,
    remotes,
    callers,
    receipts,
    fingerprints,
    audit,
    secrets,
    peers,
    tasks,
    clock,
    log,
  });
  const outbox = new Outbox({ sender, receipts, audit, peers, clock, log, limits });
  const streams = new Streams(callers, accounts);

  // Requests
  const streamLimit = new StreamLimit(peers);
  const pipeline = createPipeline({
    checks,
    deduplicator,
    held,
    log,
    streams,
    audit,
    secrets,
    registrar,
    accounts,
    policy,
    streamLimit,
    tasks,
    writeSender,
    outbox,
    openWrite,
    fingerprints,
    clock,
  });
  const guideParts = { accounts, remotes, callers, receipts, outbox, policy, secrets, clock };
  const housekeeping = { store, audit, held, tasks, clock, log, auditDays: config.retention.auditDays };

  return {
    config,
    pipeline,
    guideParts,
    housekeeping,
    approvals,
    outbox,
    streams,
    checker,
    scheduler,
    receipts,
    audit,
    accounts,
    remotes,
    callers,
    passes,
    client,
    peers,
    secrets,
    tasks,
    clock,
    log,
  };
}
