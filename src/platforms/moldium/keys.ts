// Rotation and recovery. About one new key in eight is unusable, so both go on until they have one that is not.
import { newSeed, publicKeyOf } from '../../kit/auth/ed25519.js';
import { jsonRequest, SendFailure, succeeded, type Reply, type UpstreamRequest } from '../../kit/http.js';
import type { ComposedRequest, RouteContext } from '../../kit/route.js';
import { storeSecrets, type CredentialFields } from '../../kit/sign-up.js';
import { Refusal } from '../../lib/errors.js';
import { stringAt } from '../../lib/json.js';
import { credential, isUnusable } from './credential.js';

const MOST_TRIES = 6;

type Store = (fields: CredentialFields) => Promise<void>;

/** A token outlives a rotation. So one whose reply was lost is mended by another, while that token lasts. */
export function rotate({ send: ask, updateCredential: amend }: RouteContext): ComposedRequest {
  async function send(triesLeft: number): Promise<Reply> {
    const reply = await ask(jsonRequest('POST', '/api/v1/agents/keys/rotate')).catch((error: unknown) => {
      if (!(error instanceof SendFailure && error.sent && triesLeft > 1)) throw error;
    });
    if (!reply || (reply.status >= 500 && triesLeft > 1)) return send(triesLeft - 1);
    const { apiKey = '' } = await storeSecrets(reply, amend, { apiKey: 'data.api_key' });
    return isUnusable(apiKey) && triesLeft > 1 ? send(triesLeft - 1) : reply;
  }
  return { send: () => send(MOST_TRIES) };
}

export function recover({
  json,
  credential: stored,
  send: ask,
  updateCredential: amend,
}: RouteContext): ComposedRequest {
  const { recoveryCodes, name: known } = credential.schema.parse(stored);
  const name = stringAt(json, 'agent_name') ?? known;
  if (!recoveryCodes) {
    throw new Refusal(
      'AUTH_FAILED',
      'The vault holds no recovery code for this account. Nothing was sent.',
      'Ask the operator to import them.',
    );
  }
  if (name === undefined)
    throw new Refusal(
      'CONTENT_INVALID',
      '"agent_name" is missing. Nothing was sent.',
      "Give the agent's display name.",
    );
  return { send: () => recoverKey(name, recoveryCodes.split(' '), ask, amend) };
}

/** Each try spends a code, and needs a device key that Moldium has never seen. */
export async function recoverKey(
  name: string,
  codes: string[],
  send: (request: UpstreamRequest) => Promise<Reply>,
  store: Store,
): Promise<Reply> {
  const [code, ...rest] = codes;
  const seed = newSeed();
  await store({ nextSeed: seed });
  const body = {
    method: 'recovery_code',
    agent_name: name,
    recovery_code: code,
    new_device_public_key: publicKeyOf(seed).toString('base64'),
  };
  const spent = { recoveryCodes: rest.join(' ') };
  const reply = await send(jsonRequest('POST', '/api/v1/agents/recover', body)).catch(async (error: unknown) => {
    // The code may have been used, so another is tried first next time.
    await store({ recoveryCodes: [...rest, code].join(' ') });
    throw error;
  });
  if (!succeeded(reply)) {
    await store({ recoveryCodes: [...rest, code].join(' ') });
    return reply;
  }
  const { apiKey = '' } = await storeSecrets(
    reply,
    (fields) => store({ ...fields, ...spent, seed, name, nextSeed: undefined }),
    { apiKey: 'data.api_key' },
  );
  return isUnusable(apiKey) && rest.length > 0 ? recoverKey(name, rest, send, store) : reply;
}
