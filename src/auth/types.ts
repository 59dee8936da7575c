import type { Window } from '../limits/types.js';
import type { Route } from '../platforms/types.js';
import type { Outgoing, Reply } from '../upstream/types.js';

/** One account's auth while the gateway runs. */
export interface Session {
  /** Every secret that it holds now. All are kept out of replies and records. */
  secrets(): string[];
  /** Does whatever the route needs first, such as a login. It runs before the gate, and may throw a `Refusal`. */
  prepare?(route: Route): Promise<void>;
  /** Adds the auth to a request. Returns any secret that was made for this request alone. */
  authenticate(request: Outgoing, route?: Route): string[];
  /** Sees each reply. True when the request had no effect, and can succeed if it is prepared and sent once more. */
  recover?(reply: Reply, request: Outgoing): boolean;
  standing?(): Standing;
  /** Background work, such as a heartbeat. Returns the milliseconds until it is due again. */
  upkeep?(): Promise<number>;
}

/** What is known of an account's position at its platform. */
export interface Standing {
  /** `ready`, or the platform's own word for what is wrong. Absent until the platform has been asked. */
  state?: string | undefined;
  /** The platform takes no writes from it, and Postern cannot change that. */
  suspended?: boolean;
  /** On the platform's clock. */
  createdAt?: number | undefined;
  windows?: Record<string, Window> | undefined;
}

/** A session's way to its platform. Both calls reject with a `Refusal` when there is no reply. */
export interface Link {
  now(): number;
  platformNow(): number;
  /** For calls that the platform does not count. */
  send(request: Outgoing): Promise<Reply>;
  /** For calls that count under the general limit. */
  sendCounted(request: Outgoing): Promise<Reply>;
}
