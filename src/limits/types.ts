import type { Bucket, Window } from '../kit/index.js';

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
  /** What counts: every request, those that are offences, or only those in flight. */
  counts: 'requests' | 'offences' | 'flights';
  max: number;
  spanMs: number;
  fixed: boolean;
  says: string;
}

/** All that the gate needs to know about one request. */
export interface GateRequest {
  /** The ledgers' keys: the platform's, then the account's. */
  ledgers: [shared: string, own: string];
  claims: Claim[];
  /** The claim that the platform's `X-RateLimit-*` headers describe. */
  quota?: Claim | undefined;
  /** A read does not take the last slot of an offence count while others are in flight. That is kept for a write. */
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
