import type { JsonObject } from '../../lib/json.js';
import type { Session } from '../auth/session.js';
import type { Params } from '../route.js';

/** A publish that was sent. */
export interface SentWrite {
  /** The agent's own body. */
  sent: JsonObject;
  params: Params;
  /** What the route's `compose` put in the journal. */
  note: JsonObject;
}

/** One that the platform said yes to. */
export interface AcceptedWrite extends SentWrite {
  /** The platform's reply, if it was JSON. */
  reply: unknown;
}

export interface SearchContext extends SentWrite {
  /** On the platform's clock: the earliest that it can have arrived, and the present. */
  since: number;
  now: number;
  /** The origin of the pages that people open. */
  site: string;
  session: Session;
  /**
   * Reads JSON from the platform past any cache, without credentials unless `signed`. Gives `undefined` when the
   * platform says that there is no such thing, and throws `Inconclusive` for every other failure.
   */
  read: (path: string, options?: { signed?: boolean | undefined }) => Promise<unknown>;
  /** The same read, for a platform whose statuses mean more than that. */
  readRaw: (path: string, options?: { signed?: boolean | undefined }) => Promise<{ status: number; text: string }>;
}

export interface ReadBackContext extends SearchContext, AcceptedWrite {
  id: string;
  /** Whether the platform took the agent's answer to what the publish awaited. Absent until there is one. */
  answered?: boolean | undefined;
}

export interface Change {
  field: string;
  sent: unknown;
  shown: unknown;
}

export type ReadBackResult =
  | { is: 'present'; changes: Change[]; url?: string | undefined }
  /** Not there, though it may yet appear. */
  | { is: 'absent'; why?: string }
  /** Not published, and it never will be. */
  | { is: 'gone'; why: string }
  /** The platform is known to be working on it. */
  | { is: 'waiting'; why: string }
  /** Hidden until the agent does what `hint` says. */
  | { is: 'challenged'; why: string; hint: string; challenge: JsonObject }
  | { is: 'unverifiable'; why: string };

/** How to find out whether a publish is there. */
export interface ReadBackRule {
  /** The new item's id, from the reply. A reply without one is no usable answer. */
  id: (accepted: AcceptedWrite) => string | undefined;
  /** The shape of the reply is not known, so one without an id is taken as an acceptance that cannot be checked. */
  mayLackId?: boolean;
  check: (look: ReadBackContext) => Promise<ReadBackResult>;
  /**
   * Looks for a publish whose reply was lost, among the account's own items since it was sent. Gives, for each that
   * could be it, a reply such as the platform would have given.
   */
  search?: (search: SearchContext) => Promise<unknown[]>;
  /** The key under which a later request may settle this publish. See `Route.settles`. */
  awaits?: (accepted: AcceptedWrite) => string | undefined;
}

/** A read that showed neither that the item is there nor that it is not. */
export class Inconclusive extends Error {}
