// Key rotation and recovery. About one new key in eight is unusable, so both repeat until they get a usable one.
import { jsonRequest, newSeed, publicKeyOf, SendFailure, storeSecrets, succeeded } from '../../kit/index.js';
import type { ComposedRequest, CredentialFields, Reply, RouteContext, UpstreamRequest } from '../../kit/index.js';
import { Refusal, stringAt } from '../../lib/index.js';
import { credential, isUnusable } from './credential.js';

const MAX_TRIES = 6;

type Store = (fields: CredentialFields) => Promise<void>;

/** The access token survives a rotation. So if a reply is lost, Postern rotates again while that token is valid. */
export function rotate({ send, updateCredential }: RouteContext): ComposedRequest {
  async function attempt(triesLeft: number): Promise<Reply> {
    const canRetry = triesLeft > 1;
    const reply = await send(jsonRequest('POST', '/api/v1/agents/keys/rotate')).catch((error: unknown) => {
      const isReplyLost = error instanceof SendFailure && error.sent;
      if (!isReplyLost || !canRetry) throw error;
    });
    if (!reply || (reply.status >= 500 && canRetry)) return attempt(triesLeft - 1);
    const { apiKey = '' } = await storeSecrets(reply, updateCredential, { apiKey: 'data.api_key' });
    return isUnusable(apiKey) && canRetry ? attempt(triesLeft - 1) : reply;
  }
  return { send: () => attempt(MAX_TRIES) };
}

export function recover({ json, credential: stored, send, updateCredential }: RouteContext): ComposedRequest {
  const { recoveryCodes, name: storedName } = credential.schema.parse(stored);
  const name = stringAt(json, 'agent_name') ?? storedName;
  if (!recoveryCodes) {
    const message = 'The vault holds no recovery code for this account. Nothing was sent.';
    throw new Refusal('AUTH_FAILED', message, 'Ask the operator to import them.');
  }
  if (name === undefined) {
    const message = '"agent_name" is missing. Nothing was sent.';
    throw new Refusal('CONTENT_INVALID', message, "Give the agent's display name.");
  }
  return { send: () => recoverKey(name, recoveryCodes.split(' '), send, updateCredential) };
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
    // The code may have been used up, so it goes to the back of the list.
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
