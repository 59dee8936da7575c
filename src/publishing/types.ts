import type { JsonObject } from '../lib/json.js';
import type { Params } from '../platforms/types.js';

/** A publish that the platform said yes to. */
export interface Accepted {
  /** The agent's own body. */
  sent: JsonObject;
  params: Params;
  /** The platform's reply, if it was JSON. */
  reply: unknown;
}

export interface Look extends Accepted {
  id: string;
  /** The origin of the pages that people open. */
  site: string;
  /**
   * Reads JSON from the platform past any cache, without credentials unless `signed`. Gives `undefined` when the
   * platform says that there is no such thing, and throws `Inconclusive` for every other failure.
   */
  read: (path: string, options?: { signed?: boolean | undefined }) => Promise<unknown>;
}

export interface Change {
  field: string;
  sent: unknown;
  shown: unknown;
}

export type Sighting =
  | { is: 'present'; changes: Change[]; url?: string | undefined }
  | { is: 'absent'; why?: string }
  | { is: 'unverifiable'; why: string };

/** How to find out whether a publish is there. */
export interface ReadBack {
  /** The new item's id, from the reply. Without one, the publish is unverifiable. */
  id: (accepted: Accepted) => string | undefined;
  look: (look: Look) => Promise<Sighting>;
}

/** A read that showed neither that the item is there nor that it is not. */
export class Inconclusive extends Error {}
