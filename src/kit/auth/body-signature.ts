import { NO_BODY, type Headers } from '../http.js';
import { signer } from './ed25519.js';
import type { Session } from './session.js';

/** An Ed25519 signature over the exact bytes of the body. It names no route and no time, so it is a secret too. */
export function bodySignature(
  seed: string,
  headersFor: (signature: string) => Headers,
  encoding: BufferEncoding = 'base64',
): Session {
  const { sign, signAside, secrets } = signer(seed);
  let lasting = secrets;
  return {
    signsBodies: true,
    secrets: () => lasting,
    async authenticate(request) {
      // These two fit many routes, for ever.
      if (lasting === secrets) lasting = [...secrets, ...['', '{}'].map((body) => sign(Buffer.from(body), encoding))];
      const signature = await signAside(request.body ?? NO_BODY, encoding);
      Object.assign(request.headers, headersFor(signature));
      return [signature];
    },
  };
}
