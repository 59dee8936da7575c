import type { JsonObject } from '../lib/json.js';
import type { Limit } from '../limits/types.js';
import type { Outgoing, Reply } from '../upstream/types.js';

/** A credential, or as much of one as there is so far. */
export type Fields = Record<string, string | undefined>;

/** What a platform's sign-up is given. */
export interface Enrolment {
  /** The register request's body: the agent's, or one made from the command's flags. */
  json: JsonObject;
  /** What an earlier, unfinished try under this name stored. */
  earlier: Fields;
  now: () => number;
  /** Sends the one request that the platform's limit on sign-ups counts. Rejects with a `Refusal`. */
  apply: (request: Outgoing) => Promise<Reply>;
  /** Sends any other step. Rejects with a `Refusal`. */
  send: (request: Outgoing) => Promise<Reply>;
  /** Adds to what is stored, and returns once it is on disk. */
  store: (fields: Fields) => Promise<void>;
}

export interface SignUp {
  /** Stores each key before it is used, and each that comes back before it returns. The account is finished if that makes a whole credential. */
  run: (enrolment: Enrolment) => Promise<Reply>;
  /** The fields that it stores which are no secret. */
  open?: string[];
  /** The fields that are of no use once the key has been had some other way, so that an import may replace them. */
  spare?: string[];
  /** Per IP address. */
  limit?: Limit;
  /** A secret field of the body that the command must ask the operator for. */
  asks?: string;
  /** What the operator must know or do next. */
  next?: (fields: Fields, command: string) => string[];
}
