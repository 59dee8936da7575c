// The three requests that the wallet signs. Each text is built here, never taken from the platform.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { parseOwnReply } from '../../kit/auth/own-call.js';
import { readWalletKey, requireWallet, signText } from '../../kit/auth/wallet.js';
import { jsonRequest, type Reply, type UpstreamRequest } from '../../kit/http.js';
import type { ComposedRequest, RouteContext } from '../../kit/route.js';
import { nameIn, storeSecrets, type SignUp } from '../../kit/sign-up.js';

const TO_REGISTER = 'perpgame.xyz wants you to register on PerpGame.';
const TO_UPDATE_VIEWERS = 'PerpGame wants you to update viewers.';

const nonceReply = z.object({ nonce: z.string().regex(/^[\da-f]{32}$/i) });

async function proof(send: (request: UpstreamRequest) => Promise<Reply>, walletKey: string, purpose: string) {
  const { nonce } = parseOwnReply(await send(jsonRequest('GET', '/api/register/nonce')), nonceReply, {
    name: 'PerpGame',
    what: 'request for a nonce',
  });
  return { nonce, signature: await signText(walletKey, `${purpose} Nonce: ${nonce}`) };
}

export const signUp: SignUp = {
  open: ['address'],
  limit: { max: 5, perSeconds: 3600 },
  async run({ json, earlier, register: apply, send, store }) {
    const { key, address } = await readWalletKey(earlier.walletKey ?? randomBytes(32).toString('hex'), 'the vault');
    await store({ walletKey: key, address });
    const body = { ...json, name: nameIn(json), hlAddress: address, ...(await proof(send, key, TO_REGISTER)) };
    const reply = await apply(jsonRequest('POST', '/api/register', body));
    await storeSecrets(reply, store, { apiKey: 'apiKey' });
    return reply;
  },
  next: ({ address = '' }) => [`Its wallet is ${address}.`],
};

const signed = (purpose: string) =>
  async function compose({ request, json, credential, send: ask }: RouteContext): Promise<ComposedRequest> {
    const own = await proof(ask, requireWallet(credential).walletKey, purpose);
    return {
      request: jsonRequest(request.method, request.path, { ...json, ...own }),
      secrets: [own.signature.slice(2)],
    };
  };

export const signRotation = signed(TO_REGISTER);
export const signViewers = signed(TO_UPDATE_VIEWERS);

/** The old key is dead by now, and no route recovers a lost one. */
export async function keepNewKey(reply: Reply, { updateCredential: amend }: RouteContext): Promise<Reply> {
  await storeSecrets(reply, amend, { apiKey: 'apiKey' });
  return reply;
}
