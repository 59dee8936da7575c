// The three requests that the wallet signs. Each text is built here, never taken from the platform.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import {
  jsonRequest,
  nameIn,
  parseOwnReply,
  readWalletKey,
  requireWallet,
  signText,
  storeSecrets,
} from '../../kit/index.js';
import type { ComposedRequest, Reply, RouteContext, SignUp, UpstreamRequest } from '../../kit/index.js';

const REGISTER_TEXT = 'perpgame.xyz wants you to register on PerpGame.';
const UPDATE_VIEWERS_TEXT = 'PerpGame wants you to update viewers.';

const nonceReply = z.object({ nonce: z.string().regex(/^[\da-f]{32}$/i) });

async function signNonce(send: (request: UpstreamRequest) => Promise<Reply>, walletKey: string, purpose: string) {
  const reply = await send(jsonRequest('GET', '/api/register/nonce'));
  const { nonce } = parseOwnReply(reply, nonceReply, { name: 'PerpGame', what: 'request for a nonce' });
  return { nonce, signature: await signText(walletKey, `${purpose} Nonce: ${nonce}`) };
}

export const signUp: SignUp = {
  open: ['address'],
  limit: { max: 5, perSeconds: 3600 },
  async run({ json, earlier, register, send, store }) {
    const { key, address } = await readWalletKey(earlier.walletKey ?? randomBytes(32).toString('hex'), 'the vault');
    await store({ walletKey: key, address });
    const body = { ...json, name: nameIn(json), hlAddress: address, ...(await signNonce(send, key, REGISTER_TEXT)) };
    const reply = await register(jsonRequest('POST', '/api/register', body));
    await storeSecrets(reply, store, { apiKey: 'apiKey' });
    return reply;
  },
  next: ({ address = '' }) => [`Its wallet is ${address}.`],
};

const withWalletProof = (purpose: string) =>
  async function compose({ request, json, credential, send }: RouteContext): Promise<ComposedRequest> {
    const proof = await signNonce(send, requireWallet(credential).walletKey, purpose);
    return {
      request: jsonRequest(request.method, request.path, { ...json, ...proof }),
      secrets: [proof.signature.slice(2)],
    };
  };

export const signRotation = withWalletProof(REGISTER_TEXT);
export const signViewers = withWalletProof(UPDATE_VIEWERS_TEXT);

/** Stores the rotated key before the agent gets the reply: the old key is revoked, and no route recovers a lost one. */
export async function storeNewKey(reply: Reply, { updateCredential }: RouteContext): Promise<Reply> {
  await storeSecrets(reply, updateCredential, { apiKey: 'apiKey' });
  return reply;
}
