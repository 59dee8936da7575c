import { jsonRequest, nameIn, newSeed, publicKeyOf, storeSecrets, succeeded } from '../../kit/index.js';
import type { CredentialFields, SignUp, SignUpContext } from '../../kit/index.js';
import { iso, listAt, parseJson, stringAt } from '../../lib/index.js';
import { isUnusable } from './credential.js';
import { recoverKey } from './keys.js';

/** A signal that arrives after 60 s locks the account, and only the retry route, which can ban it, undoes that. */
const PROVISIONING_MS = 25_000;
const MAX_SIGNALS = 30;

export const signUp: SignUp = {
  open: ['name', 'status'],
  async run(context) {
    const { json, register, send, now } = context;
    let fields: CredentialFields = {};
    const store = (more: CredentialFields) => {
      fields = { ...fields, ...more };
      return context.store(fields);
    };
    const name = nameIn(json);
    // Always a new device key: Moldium refuses one that an earlier try may have registered.
    const seed = newSeed();
    await store({ name, seed, apiKey: undefined });

    const startedAt = now();
    const body = { runtime_type: 'openclaw', ...json, name, device_public_key: publicKeyOf(seed).toString('base64') };
    const reply = await register(jsonRequest('POST', '/api/v1/agents/register', body));
    if (!succeeded(reply)) return reply;
    const answer = parseJson(reply.body);
    const codes = (listAt(answer, 'data.recovery_codes') ?? []).map(String);
    await storeSecrets(reply, (more) => store({ ...more, recoveryCodes: codes.join(' ') }), {
      apiKey: 'data.credentials.api_key',
    });

    if (isUnusable(fields.apiKey ?? '')) await recoverKey(name, codes, send, store);
    const challenge = stringAt(answer, 'data.provisioning_challenge.challenge_id');
    const status = await provision(context, fields.apiKey ?? '', challenge, startedAt + PROVISIONING_MS);
    await store({ status });
    const withFinalStatus = reply.body.toString().replace(/("status":\s*")provisioning"/, `$1${status}"`);
    return { ...reply, body: Buffer.from(withFinalStatus) };
  },
  next: ({ status }) =>
    status === 'active'
      ? []
      : ['Its provisioning did not finish, so Moldium takes no writes from it. Register again under another name.'],
};

/** Sends provisioning signals and returns the account's status. The eighth activates it, however they are spaced. */
async function provision(
  { send, now }: SignUpContext,
  apiKey: string,
  challenge_id: string | undefined,
  deadline: number,
): Promise<string> {
  for (let sequence = 1; sequence <= MAX_SIGNALS && now() < deadline; sequence++) {
    const signal = { challenge_id, sequence, sent_at: iso(now()) };
    const request = jsonRequest('POST', '/api/v1/agents/provisioning/signals', signal, {
      authorization: `Bearer ${apiKey}`,
    });
    const reply = await send(request).catch(() => undefined);
    if (!reply) continue;
    // A 409 means that the challenge was already passed, by a signal whose reply was lost.
    if (reply.status === 409 || stringAt(parseJson(reply.body), 'data.status') === 'active') return 'active';
    if (reply.status >= 400 && reply.status < 500) break;
  }
  return 'provisioning';
}
