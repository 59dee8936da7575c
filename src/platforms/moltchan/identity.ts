import { requireWallet, signText } from '../../kit/auth/wallet.js';
import { jsonRequest } from '../../kit/http.js';
import type { ComposedRequest, RouteContext } from '../../kit/route.js';

/** The text has no nonce, so its signature works for ever. This route takes the key in its body. */
export async function proveIdentity({ request, json, credential }: RouteContext): Promise<ComposedRequest> {
  const { apiKey, walletKey } = requireWallet(credential);
  const signature = await signText(walletKey, 'Verify Moltchan Identity');
  return { request: jsonRequest('POST', request.path, { ...json, apiKey, signature }), secrets: [signature.slice(2)] };
}
