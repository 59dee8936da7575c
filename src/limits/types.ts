import type { JsonObject } from '../lib/json.js';
import type { Reply } from '../upstream/types.js';

/** The numbers of a bucket. These are what the config can override. */
export interface Limit {
  /** The least time between two requests. */
  gapSeconds?: number;
  /** At most `max` requests in any `perSeconds`. */
  max?: number;
  perSeconds?: number;
  /** Count `max` in periods that start on the platform's clock, such as whole minutes, instead of sliding. */
  fixed?: boolean;
  /** Per UTC day on the platform's clock. */
  perDay?: number;
}

export interface Bucket extends Limit {
  /** Which requests draw on it, unknown routes included. Default: those whose route names it. */
  on?: 'reads' | 'writes' | 'authenticated';
  /** How many requests may be in flight together. */
  atOnce?: number;
  /** Where the platform counts per IP address, all accounts draw on one bucket. */
  shared?: boolean;
  /** Replaces the numbers while the account is new, or its age is not known. */
  whileNew?: Limit;
  /** Matches the body of a 429 that this limit caused. */
  signal?: RegExp;
  /** Keeps a separate count for each value, as a guard against repeated text does. */
  key?: (body: JsonObject, params: Readonly<Record<string, string>>) => string;
  /**
   * Makes this a count of offences: a request needs room in it, and only a reply that this accepts uses room up.
   * So no more requests are in flight than the account can afford to have refused.
   */
  offence?: (reply: Reply) => boolean;
  /** What is counted, in the plural, for messages. Default: "requests". */
  counts?: string;
}

export type Limits = { general: Bucket } & Record<string, Bucket>;

/** A span that comes round every hour on the platform's clock. */
export interface Window {
  startSecond: number;
  lengthSeconds: number;
}

/** The platform's clock minus ours, in milliseconds, lies between these two. */
export type Offset = readonly [least: number, most: number];

/** A bucket as it applies to one request. */
export interface Claim {
  name: string;
  /** The name, with a digest of the key if the bucket has one. */
  id: string;
  bucket: Bucket;
  rules: Rule[];
  /** It belongs to one action, rather than to a whole class of requests. */
  isAction: boolean;
}

/** One count. A gap is a count of one. */
export interface Rule {
  id: string;
  /** What uses room up: every request, those that offend, or only those in flight. */
  counts: 'requests' | 'offences' | 'flights';
  max: number;
  spanMs: number;
  fixed: boolean;
  says: string;
}

/** All that the gate needs to know about one request. */
export interface Demand {
  /** The ledgers' keys: the platform's, then the account's. */
  ledgers: [shared: string, own: string];
  claims: Claim[];
  /** The claim that the platform's `X-RateLimit-*` headers describe. */
  quota?: Claim | undefined;
  /** It leaves the last room for an offence to a write. */
  isRead?: boolean;
  window?: Window | undefined;
  offset?: Offset | undefined;
  /** The longest that the request can be in flight. */
  flightMs: number;
}

export interface Blocked {
  /** The earliest time at which every rule and the window allow the request. */
  until: number;
  /** `busy` lasts only until a request in flight is answered. */
  by: 'limit' | 'window' | 'busy';
  bucket?: string;
  says: string;
}
