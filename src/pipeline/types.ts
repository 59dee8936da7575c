import type { Readable } from 'node:stream';
import type { Caller, Callers } from '../access/callers.js';
import type { Passes } from '../access/passes.js';
import type { Account } from '../accounts/account.js';
import type { Accounts } from '../accounts/accounts.js';
import type { Registrar } from '../accounts/registrar.js';
import type { Remote } from '../accounts/remote.js';
import type { Audit } from '../audit/audit.js';
import type { Preferences } from '../calls/preferences.js';
import type { Target } from '../calls/target.js';
import type { Config } from '../config/schema.js';
import type { Deduplicator } from '../delivery/deduplicator.js';
import type { Outbox } from '../delivery/outbox/outbox.js';
import type { Headers, LargeBody } from '../kit/http.js';
import type { RouteContext } from '../kit/route.js';
import type { Clock } from '../lib/clock.js';
import type { Lease } from '../lib/lease.js';
import type { Log } from '../lib/log.js';
import type { Tasks } from '../lib/tasks.js';
import type { Trace } from '../lib/trace.js';
import type { Waiting } from '../lib/waiting.js';
import type { Gate } from '../limits/gate.js';
import type { Checker } from '../read-back/checker.js';
import type { Fingerprints } from '../receipts/fingerprints.js';
import type { Receipt } from '../receipts/receipt.js';
import type { Receipts } from '../receipts/receipts.js';
import type { WriteRecord } from '../receipts/record.js';
import type { Peers } from '../store/peers.js';
import type { Relay } from '../streams/relay.js';
import type { StreamLimit } from '../streams/stream-limit.js';
import type { Streams } from '../streams/streams.js';
import type { Client } from '../upstream/client.js';
import type { Secrets } from '../vault/secrets.js';

/** An agent's request, without its caller token. */
export interface AgentRequest {
  method: string;
  /** `/<platform>[@<account>]/<path>[?<query>]`, as it came. */
  url: string;
  headers: Headers;
  body?: Buffer | undefined;
  largeBody?: LargeBody | undefined;
  /** It is a WebSocket's handshake. */
  isUpgrade?: boolean;
  trace?: Trace;
  caller: Caller;
  /** Its token, if that came in place of the platform's key. */
  keyToken?: string | undefined;
  /** The gateway's origin, as the caller reaches it. */
  base: string;
}

/** A write that is being tried from the outbox, and this replica's right to try it. */
export interface Unparked {
  filed: WriteRecord;
  lease: Lease;
}

export interface Answer {
  status: number;
  headers: Headers;
  body: Buffer | Readable;
  receipt?: Receipt;
  /** With status 101. */
  relay?: Relay;
}

/** A call whose account is known and whose content is valid. */
export interface RequestContext {
  call: AgentRequest;
  target: Target;
  preferences: Preferences;
  account: Account;
  task: RouteContext;
  /** Ends its waiting, but never a write or the record of one. */
  waiting: Waiting;
  arrivedAt: number;
  /** Set when it must wait for the operator. */
  heldBecause: string | undefined;
}

export interface Services {
  config: Config;
  remotes: ReadonlyMap<string, Remote>;
  accounts: Accounts;
  callers: Callers;
  passes: Passes;
  registrar: Registrar;
  secrets: Secrets;
  gate: Gate;
  receipts: Receipts;
  marks: Fingerprints;
  repeats: Deduplicator;
  settler: Checker;
  outbox: Outbox;
  streams: Streams;
  seats: StreamLimit;
  client: Client;
  peers: Peers;
  audit: Audit;
  tasks: Tasks;
  clock: Clock;
  log: Log;
}
