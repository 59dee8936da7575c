import type { z } from 'zod';
import type { Lease } from '../../lib/lease.js';
import type { Reply, UpstreamRequest } from '../http.js';
import type { Window } from '../limits.js';
import type { Route } from '../route.js';

/** One account's auth while the gateway runs. */
export interface Session {
  /** Every secret that it holds now. All are kept out of replies and records. A list that it has given never changes. */
  secrets(): string[];
  /** Does whatever the route needs first, such as a login. It runs before the gate, and may throw a `Refusal`. */
  prepare?(route: Route): Promise<void>;
  /** Adds the auth to a request. Returns any secret that was made for this request alone. */
  authenticate(request: UpstreamRequest, route?: Route): string[] | Promise<string[]>;
  /** Its auth needs a request's whole body. */
  signsBodies?: boolean;
  /** Sees each reply. True when the request had no effect, and can succeed if it is prepared and sent once more. */
  recover?(reply: Reply, request: UpstreamRequest): boolean | Promise<boolean>;
  /** Loads what it has stored, so that `standing` is up to date. It sends nothing. */
  load?(): Promise<void>;
  accountState?(): AccountState;
  /** Background work, such as a heartbeat. Returns the milliseconds until it is due again. */
  keepAlive?(): Promise<number>;
}

/** What is known of an account's position at its platform. */
export interface AccountState {
  /** The id that the platform shows as the author's. */
  id?: string | undefined;
  /** `ready`, or a word for what is wrong. Absent until the platform has been asked. */
  state?: string | undefined;
  /** The platform takes no writes from it, and Postern cannot change that. */
  suspended?: boolean;
  /** On the platform's clock. */
  createdAt?: number | undefined;
  windows?: Record<string, Window> | undefined;
}

/** A session's way to its platform. Calls reject with a `Refusal` when they get no reply. */
export interface SessionContext {
  /** The platform's name, for messages. */
  name: string;
  /** Names this account in this vault. It never changes, and is no secret. */
  installation: string;
  options: Readonly<Record<string, number | undefined>>;
  now(): number;
  platformNow(): number;
  origin(key?: string): string;
  /** For calls that the platform does not count. They still pause when it says so. */
  send(request: UpstreamRequest): Promise<Reply>;
  /** For calls that count like an agent's read. */
  sendCounted(request: UpstreamRequest): Promise<Reply>;
  /** For a request whose slot is already reserved. Rejects with a `SendFailure`. */
  sendReserved(request: UpstreamRequest): Promise<Reply>;
  stored<T>(name: string, schema: z.ZodType<T>, initial: T): StoredValue<T>;
  /** Gives what another replica has made, if that `isGood`. Otherwise one replica runs `make`, for all of them. */
  shared<T>(name: string, schema: z.ZodType<T>, isGood: (value: T) => boolean, make: () => Promise<T>): Promise<T>;
  /** Runs `work` while no other replica does, for this account and under this name. */
  exclusively<T>(name: string, work: (lease: Lease) => Promise<T>): Promise<T>;
}

/** A sealed value that an account keeps across restarts. */
export interface StoredValue<T> {
  get(): Promise<T>;
  /** Atomic, and on disk when it returns. If `change` throws, or `lease` has been lost, nothing is stored. */
  update(change: (value: T) => T, lease?: Lease): Promise<T>;
}

/** A platform's routes are only ever given that platform's session. */
export function sessionAs<S extends Session>(kind: new (...args: never[]) => S, { session }: { session: Session }): S {
  if (session instanceof kind) return session;
  throw new Error(`a route was given a session that is not a ${kind.name}`);
}
