import { randomBytes } from 'node:crypto';
import { parseJson, Refusal, stringAt, type JsonObject } from '../lib/index.js';
import { jsonReply, succeeded, type Reply, type UpstreamRequest } from './http.js';
import type { Limit } from './limits.js';

/** The fields of a credential, which may be incomplete while a sign-up is under way. */
export type CredentialFields = Record<string, string | undefined>;

/** What a platform's sign-up is given. */
export interface SignUpContext {
  /** The register request's body: the agent's, or one made from the command's flags. */
  json: JsonObject;
  /** What an earlier, unfinished try under this name stored. */
  earlier: CredentialFields;
  now: () => number;
  /** Sends the one request that the platform's limit on sign-ups counts. Rejects with a `Refusal`. */
  register: (request: UpstreamRequest) => Promise<Reply>;
  /** Sends any other step. Rejects with a `Refusal`. */
  send: (request: UpstreamRequest) => Promise<Reply>;
  /** Adds to what is stored, and returns once it is on disk. */
  store: (fields: CredentialFields) => Promise<void>;
}

export interface SignUp {
  /** Stores each key before using it, and each key received before returning. A whole credential ends the sign-up. */
  run: (context: SignUpContext) => Promise<Reply>;
  /** The stored fields that are not secret. */
  open?: string[];
  /** The fields that only serve to obtain the key, so that an import of the key may replace them. */
  spare?: string[];
  /** The platform's limit on sign-ups, per IP address. */
  limit?: Limit;
  /** A secret field of the body that the command must ask the operator for. */
  asks?: string;
  /** What the operator must know or do next. */
  next?: (fields: CredentialFields, command: string) => string[];
}

/** The requested name, or a random one that fits every platform's rules. */
export const nameIn = (json: JsonObject): string => stringAt(json, 'name') ?? `agent_${randomBytes(5).toString('hex')}`;

/** The answer to a sign-up that needed no request. */
export const ownReply = ({ now }: SignUpContext, body: JsonObject): Reply =>
  jsonReply(201, body, { sentAt: now(), receivedAt: now() });

/**
 * Stores the secrets of a successful reply. `paths` says where each field is, and the first field is required. If it
 * is missing, the whole reply goes into the vault and not to the agent, since the secret may be anywhere in it.
 */
export async function storeSecrets(
  reply: Reply,
  store: (fields: CredentialFields) => Promise<void>,
  paths: Record<string, string>,
): Promise<CredentialFields> {
  if (!succeeded(reply)) return {};
  const json = parseJson(reply.body);
  const fields = Object.fromEntries(Object.entries(paths).map(([field, path]) => [field, stringAt(json, path)]));
  if (Object.values(fields)[0] !== undefined) {
    await store(fields);
    return fields;
  }
  await store({ unreadReply: reply.body.toString() });
  const message = `The platform answered ${reply.status} in a form that Postern does not know. The reply is kept in the vault.`;
  const hint = 'Tell the operator, who can read it with "postern accounts export --plain".';
  throw new Refusal('OUTCOME_UNKNOWN', message, hint);
}
