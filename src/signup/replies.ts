import { randomBytes } from 'node:crypto';
import { Refusal } from '../errors.js';
import { parseJson, stringAt, type JsonObject } from '../lib/json.js';
import { jsonReply, succeeded, type Reply } from '../upstream/types.js';
import type { Enrolment, Fields } from './types.js';

/** The name asked for, or one that fits every platform's rules. */
export const nameIn = (json: JsonObject): string => stringAt(json, 'name') ?? `agent_${randomBytes(5).toString('hex')}`;

/** The answer to a sign-up that needed no request. */
export const ownReply = ({ now }: Enrolment, body: JsonObject): Reply =>
  jsonReply(201, body, { sentAt: now(), receivedAt: now() });

/**
 * Stores the secrets of a successful reply, from the paths given for each field. The first is required: a reply in
 * which it is not found is kept whole, and is not passed on, since the secret may be anywhere in it.
 */
export async function capture(
  reply: Reply,
  store: (fields: Fields) => Promise<void>,
  paths: Record<string, string>,
): Promise<Fields> {
  if (!succeeded(reply)) return {};
  const json = parseJson(reply.body);
  const fields = Object.fromEntries(Object.entries(paths).map(([field, path]) => [field, stringAt(json, path)]));
  if (Object.values(fields)[0] !== undefined) {
    await store(fields);
    return fields;
  }
  await store({ unreadReply: reply.body.toString() });
  const message = `The platform answered ${reply.status} in a form that Postern does not know. The reply is kept in the vault.`;
  throw new Refusal(
    'OUTCOME_UNKNOWN',
    message,
    'Tell the operator, who can read it with "postern accounts export --plain".',
  );
}
