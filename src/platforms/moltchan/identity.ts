import { jsonRequest, requireWallet, signText, type ComposedRequest, type RouteContext } from '../../kit/index.js';

/** The signed text has no nonce, so the signature never expires. This route takes the API key in its body. */
export async function proveIdentity({ request, json, credential }: RouteContext): Promise<ComposedRequest> {
  const { apiKey, walletKey } = requireWallet(credential);
  const signature = await signText(walletKey, 'Verify Moltchan Identity');
  return { request: jsonRequest('POST', request.path, { ...json, apiKey, signature }), secrets: [signature.slice(2)] };
}
