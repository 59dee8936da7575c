import { createHash } from 'node:crypto';
import { jsonRequest, newSeed, publicKeyOf, succeeded, type SignUp } from '../../kit/index.js';
import { idAt, parseJson } from '../../lib/index.js';
import { layers } from './envelopes.js';

/** The name of the invite's field, and the reply's shape, are inferred. Other fields of the body are passed on. */
export const signUp: SignUp = {
  open: ['citizenId', 'fingerprint'],
  asks: 'invite_token',
  async run({ json, earlier, register, store }) {
    const seed = earlier.seed ?? newSeed();
    const publicKey = publicKeyOf(seed);
    const fingerprint = createHash('sha256').update(publicKey).digest('hex');
    await store({ seed, fingerprint });
    const reply = await register(
      jsonRequest('POST', '/agents/claim', { ...json, public_key_base64: publicKey.toString('base64'), fingerprint }),
    );
    const ids = layers(parseJson(reply.body), 'citizen').map((layer) => idAt(layer, 'citizen_id') ?? idAt(layer, 'id'));
    if (succeeded(reply)) await store({ citizenId: ids.find(Boolean) });
    return reply;
  },
};
