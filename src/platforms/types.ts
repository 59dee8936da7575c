import type { z } from 'zod';
import type { Risk } from '../access/policy.js';
import type { Material } from '../accounts/material.js';
import type { Link, Session } from '../auth/types.js';
import type { BodyRule, Unique } from '../content/types.js';
import type { Refusal } from '../errors.js';
import type { JsonObject } from '../lib/json.js';
import type { Limits } from '../limits/types.js';
import type { ReadBack } from '../publishing/types.js';
import type { Fields, SignUp } from '../signup/types.js';
import type { Outgoing, Reply } from '../upstream/types.js';

/** As the default of a further origin: whatever the upstream is. */
export const AS_UPSTREAM = '';

/** All that Postern knows about one platform. `C` is what it stores for an account there. */
export interface Platform<C = unknown> {
  id: string;
  name: string;
  /** Where credentials may go, by the config key that replaces each. */
  origins: { upstream: string } & Record<string, string>;
  /** The origin of the pages that people open. Default: the upstream. */
  site?: string;
  credential: CredentialKind<C>;
  signUp?: SignUp;
  /** The headers that carry its auth. Whatever the agent puts in them is dropped. */
  authHeaders: string[];
  auth(credential: C, link: Link): Session;
  limits: Limits;
  /** For how long after its creation an account is under the `whileNew` limits. */
  newForSeconds?: number;
  /** Whether an error shows that the request used none of its action's allowance. Default: a 401 or a 429. */
  isFree?: (reply: Reply) => boolean;
  /** Whether a 429 is about something that no wait cures, and so pauses nothing. */
  isNoLimit?: (reply: Reply) => boolean;
  /** Whether reads without credentials count against its limits, so that read-backs must too. */
  countsPublicReads?: boolean;
  /** How long it can take to show a publish, and so how long Postern goes on looking. Default: 15 minutes. */
  settleSeconds?: number;
  /** Whole numbers that the config can set under the platform's id, with their defaults. `maxStreams` bounds an account's open streams. */
  options?: Record<string, number>;
  /** What its real clients need in an error, besides Postern's own fields. */
  refusalFields?: (refusal: Refusal, route: Route) => JsonObject | undefined;
  maxBodyBytes?: number;
  /** A change that every JSON body needs to arrive intact. */
  encodeJson?: (body: Buffer) => Buffer;
  /** By method and path, as in `POST /posts/:id/comments`. Several methods are `PUT|PATCH`; any rest is `/*`. */
  routes: Record<string, Route>;
  /** What the guide says beyond the route table. Without it, the examples are made from that table. */
  guide?: Guide;
  /** The path of a cheap read that works only with valid credentials, for `postern doctor`. */
  loginCheck?: string;
  /** The variables in which its real clients take a base URL, each with the path that the URL must end in. */
  clientVariables?: Record<string, string>;
  /** The pages of its site that show one item, by path, and how the public API shows the same. */
  pages?: Record<string, Page>;
}

export interface Guide {
  examples: Example[];
  /** What an agent gets wrong here, and no field's rule tells it. One or two sentences each. */
  traps: string[];
}

/** A request that works as it stands, once each word such as POST_ID has been given its value. */
export interface Example {
  /** What it does, as a command: "Publish a post". */
  does: string;
  /** Its method and path: `POST /posts/POST_ID/comments`. */
  request: string;
  body?: JsonObject;
  /** The fields of a multipart form, in place of a JSON body. */
  form?: Record<string, string | { file: string }>;
}

export interface Page {
  /** The API's path for it. */
  read: (params: Params) => string;
  /** Where the item is in the reply, unless it takes `pick` to find it. Default: the whole reply. */
  item?: string;
  pick?: (reply: unknown, url: URL) => unknown;
  /** The item's fields that a reader sees. */
  texts: string[];
  whyHidden?: (item: unknown) => string | undefined;
}

export interface CredentialKind<C> {
  schema: z.ZodType<C>;
  /** What `postern import` takes, as a phrase. */
  takes: string;
  /** The form of its API keys, by which one is found in a file, or known to belong here. */
  key?: { shape: RegExp; looks: string };
  /** The stored fields that are no secret. */
  open?: string[];
  /** The stored fields that are several secrets, with spaces between. */
  lists?: string[];
  /** The files that are read when a folder is imported. */
  files: string[];
  /** Throws a `SetupError` that quotes no secret. */
  read(material: Material): C | Promise<C>;
  /** What the platform counts limits against. It may be a secret, and is stored only as a keyed digest. */
  identity(credential: C): string;
  warning?(credential: C): string | undefined;
}

export interface Route {
  /** A `toggle` is undone by sending it again. A `publish` gets a receipt. */
  kind: 'read' | 'write' | 'toggle' | 'publish' | 'stream';
  /** Its name in the status, in receipts and in the audit trail. */
  action?: string;
  /** The platform wants no credentials here, so none are sent. */
  public?: boolean;
  /** Which of the platform's origins it is on. Default: `upstream`. */
  origin?: string;
  /** The buckets that it draws on, besides those that apply to its whole class. */
  limits?: string[];
  /** Which of the account's windows it must fall in. */
  window?: string;
  /** It moves money or hands over control, and so waits for the operator unless the policy says otherwise. */
  risk?: Risk | ((body: JsonObject) => Risk | undefined);
  /** It is a step of `Platform.signUp`, which sends it. */
  signsUp?: boolean;
  body?: BodyRule;
  unique?: Unique[];
  readBack?: ReadBack;
  /** An identical request is a new one, once the first has settled. */
  isRepeatable?: boolean;
  /** It replaces what was there, so only the latest publish to the same path counts as a repeat. */
  overwrites?: boolean;
  /** It answers what an earlier publish is waiting for. Gives the key that `ReadBack.awaits` gave for that one. */
  settles?: (body: JsonObject) => string | undefined;
  /** Its clients give up and send again after a fixed time, so the receipt is answered by then as it stands. */
  answerWithinSeconds?: number;
  /** How long the platform may hold this request on purpose, in milliseconds, on top of the usual timeout. */
  heldFor?: (query: URLSearchParams) => number;
  /** Builds what is really sent, once the slot is reserved. It may throw a `Refusal`. */
  compose?: (task: Task) => Composed | Promise<Composed>;
  /** Changes the platform's reply before the agent gets it. */
  rewrite?: (reply: Reply, task: Task) => Reply | Promise<Reply>;
  /** Postern answers with this and sends nothing: the route is a login step that Postern takes itself. */
  answer?: (task: Task) => JsonObject | Promise<JsonObject>;
  /** For a `stream`: the event that says that its token has expired. Postern then opens it again with a new one. */
  expiryEvent?: string;
  /** For a `stream`: it may be upgraded to a WebSocket. */
  socket?: SocketRule;
  /** Why Postern does not forward this route. */
  denied?: string;
}

/** A WebSocket whose first message carries the auth. */
export interface SocketRule {
  authFrame(task: Task): JsonObject;
  /** Whether a message from the agent is its own try at that, which is dropped. */
  isAuthFrame(json: unknown): boolean;
}

export type Params = Readonly<Record<string, string>>;

/** What a route's own code is given of the request in hand. */
export interface Task {
  request: Outgoing;
  json: JsonObject;
  params: Params;
  force: boolean;
  caller: string;
  /** The URL at which the caller reaches this account through the gateway. */
  base: string;
  /** What to answer in place of a token. */
  placeholder: string;
  session: Session;
  /** What the vault holds for this account. */
  credential: unknown;
  /** Changes that, and returns once it is on disk. The values count as secrets from then on. */
  amend: (fields: Fields) => Promise<void>;
  /** Makes another request as this account, under the rules of that request's own route. */
  ask: (request: Outgoing) => Promise<Reply>;
}

export interface Composed {
  /** Default: the agent's. */
  request?: Outgoing;
  /** Takes the place of the send, where a library must do it. Rejects with a `SendFailure`. */
  send?: () => Promise<Reply>;
  /** Any that it put into the request. */
  secrets?: string[];
  /** Goes into the journal before the send, for the read-back. An `id` in it becomes the receipt's `post_id`. */
  note?: JsonObject;
  /** Runs once it is known what became of it: with the reply, or else with whether it can have left. */
  after?: (outcome: Reply | boolean) => Promise<void>;
}
