import type { z } from 'zod';
import type { Material } from '../accounts/material.js';
import type { Link, Session } from '../auth/types.js';
import type { BodyRule } from '../content/types.js';
import type { JsonObject } from '../lib/json.js';
import type { Limits } from '../limits/types.js';
import type { ReadBack } from '../publishing/types.js';
import type { Reply } from '../upstream/types.js';

/** All that Postern knows about one platform. `C` is what it stores for an account there. */
export interface Platform<C = unknown> {
  id: string;
  name: string;
  /** Where credentials may go, by the config key that replaces each. */
  origins: { upstream: string } & Record<string, string>;
  /** The origin of the pages that people open. Default: the upstream. */
  site?: string;
  credential: CredentialKind<C>;
  /** The headers that carry its auth. Whatever the agent puts in them is dropped. */
  authHeaders: string[];
  auth(credential: C, link: Link): Session;
  limits: Limits;
  /** For how long after its creation an account is under the `whileNew` limits. */
  newForSeconds?: number;
  /** Whether a reply shows that the request used none of its action's allowance. Default: a 401, a 429 or a redirect. */
  isFree?: (reply: Reply) => boolean;
  maxBodyBytes?: number;
  /** A change that every JSON body needs to arrive intact. */
  encodeJson?: (body: Buffer) => Buffer;
  /** By method and path, as in `POST /posts/:id/comments`. Several methods are written `PUT|PATCH`. */
  routes: Record<string, Route>;
}

export interface CredentialKind<C> {
  schema: z.ZodType<C>;
  /** What `postern import` takes, as a phrase. */
  takes: string;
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
  /** The buckets that it draws on, besides `general` and the counts of offences. */
  limits?: string[];
  /** Which of the account's windows it must fall in. */
  window?: string;
  body?: BodyRule;
  readBack?: ReadBack;
  /** Postern answers with this and sends nothing: the route is a login step that Postern takes itself. */
  answer?: JsonObject;
  /** Why Postern does not forward this route. */
  denied?: string;
}

export type Params = Readonly<Record<string, string>>;
