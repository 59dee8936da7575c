import type { Readable } from 'node:stream';
import type { Accounts } from '../accounts/accounts.js';
import type { Audit } from '../audit/audit.js';
import type { Clock } from '../lib/clock.js';
import type { Log } from '../lib/log.js';
import type { Gate } from '../limits/gate.js';
import type { Remote } from '../platforms/remote.js';
import type { Receipts } from '../publishing/receipts.js';
import type { Headers } from '../upstream/types.js';

/** An agent's request. */
export interface Call {
  method: string;
  /** `/<platform>[@<account>]/<path>[?<query>]`, as it came. */
  url: string;
  headers: Headers;
  body?: Buffer | undefined;
}

export interface Answer {
  status: number;
  headers: Headers;
  body: Buffer | Readable;
}

export interface Services {
  remotes: ReadonlyMap<string, Remote>;
  accounts: Accounts;
  gate: Gate;
  receipts: Receipts;
  audit: Audit;
  clock: Clock;
  log: Log;
}
