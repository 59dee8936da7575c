import { Callers } from './access/callers.js';
import { Passes } from './access/passes.js';
import { Accounts } from './accounts/accounts.js';
import { Registrar } from './accounts/registrar.js';
import { Remote } from './accounts/remote.js';
import { Audit } from './audit/audit.js';
import type { Config } from './config/schema.js';
import { Deduplicator } from './delivery/deduplicator.js';
import { Outbox } from './delivery/outbox/outbox.js';
import { startHousekeeping } from './housekeeping.js';
import type { Clock } from './lib/clock.js';
import { auditFolder, dataFolder, type Env } from './lib/env.js';
import type { Log } from './lib/log.js';
import { Tasks } from './lib/tasks.js';
import { Waiting } from './lib/waiting.js';
import { Gate } from './limits/gate.js';
import { ledgers } from './limits/ledger.js';
import { handle } from './pipeline/pipeline.js';
import type { Services } from './pipeline/types.js';
import { Checker } from './read-back/checker.js';
import { CheckScheduler } from './read-back/scheduler.js';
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
  /** For a command that only looks: the data folder is not claimed, and nothing runs in the background. */
  isPassive?: boolean;
}

/** Makes the gateway's parts, and starts them. `release` stops them in the opposite order. */
export async function openServices(options: GatewayOptions) {
  const { env, isPassive } = options;
  const store = await openStore(env);
  const undo: (() => unknown)[] = [() => store.close()];
  const release = async () => {
    for (const step of undo.splice(0).reverse()) await step();
  };
  try {
    if (!isPassive && !store.peers.isShared) undo.unshift(lockFolder(dataFolder(env)));
    const services = assemble(options, store, await Vault.open(store, env));
    const { client, audit, accounts, outbox, streams } = services;
    const watcher = new CheckScheduler(services);
    undo.push(
      () => audit.close(),
      // Closing the client ends a heartbeat that hangs.
      () => Promise.all([accounts.stop(), client.close()]),
      () => watcher.stop(),
      () => outbox.stop(),
      () => streams.stop(),
    );
    await accounts.refresh();
    if (!isPassive) {
      undo.push(startHousekeeping(services, store));
      await store.peers.join(services.log);
      await watcher.start();
      await outbox.start();
    }
    return { services, release };
  } catch (error) {
    await release();
    throw error;
  }
}

function assemble(options: GatewayOptions, store: Store, vault: Vault): Services {
  const { config, env, clock = store.clock, isPassive = false } = options;
  const client = new Client(clock, config.server.maxReplyBytes, proxyFrom(env));
  const secrets = new Secrets();
  const log = redactLog(options.log, secrets);
  const gate = new Gate(store, clock, { ...ledgers, hot: !isPassive });
  const remotes = new Map(
    config.platforms.map(({ platform, settings }) => [platform.id, new Remote(platform, settings, client)]),
  );
  const accounts = new Accounts({ store, vault, secrets, gate, clock, log, remotes, isPassive });
  const receipts = new Receipts(store, vault, config.retention.receiptDays);
  const callers = new Callers(store, vault);
  const services: Services = {
    config,
    remotes,
    accounts,
    gate,
    receipts,
    clock,
    log,
    secrets,
    callers,
    passes: new Passes(store, vault, clock),
    marks: new Fingerprints(store, vault, receipts),
    audit: new Audit(auditFolder(env), clock, log, secrets),
    tasks: new Tasks(),
    streams: new Streams({ callers, accounts }),
    client,
    peers: store.peers,
    seats: new StreamLimit(store.peers),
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
  const [repeats, settler] = [new Deduplicator(services), new Checker(services)];
  const outbox = new Outbox(services, (call, parked) => handle(services, call, new Waiting(), parked));
  return services;
}
