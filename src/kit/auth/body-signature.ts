import { NO_BODY, type Headers } from '../http.js';
import { signer } from './ed25519.js';
import type { Session } from './session.js';

/** Signs the exact body bytes with Ed25519. The signature covers no route or time, so it is replayable and a secret. */
export function bodySignature(
  seed: string,
  headersFor: (signature: string) => Headers,
  encoding: BufferEncoding = 'base64',
): Session {
  const { sign, signAside, secrets } = signer(seed);
  let allSecrets = secrets;
  return {
    signsBodies: true,
    secrets: () => allSecrets,
    async authenticate(request) {
      // The signatures of "" and "{}" are valid on many routes and never expire, so they stay secrets from first use.
      if (allSecrets === secrets)
        allSecrets = [...secrets, ...['', '{}'].map((body) => sign(Buffer.from(body), encoding))];
      const signature = await signAside(request.body ?? NO_BODY, encoding);
      Object.assign(request.headers, headersFor(signature));
      return [signature];
    },
  };
}
