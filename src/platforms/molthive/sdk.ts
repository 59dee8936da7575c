// The only file that knows the Demos SDK. The SDK swallows errors, follows redirects and has no timeout, so its
// requests go through Postern's own client, and results are taken from those replies, not from what the SDK returns.
import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Demos } from '#demosdk';
import type { Reply, UpstreamRequest } from '../../kit/index.js';
import { singleFlight } from '../../lib/index.js';

const transaction = z.looseObject({ hash: z.string().regex(/^[\da-f]{64}$/) });
export type Transaction = z.infer<typeof transaction>;

type Transport = (request: UpstreamRequest) => Promise<Reply>;

/** The transport of each running `withSdk` call, by the random id that the SDK is given as its RPC URL. */
const transports = new Map<string, Transport>();

const load = singleFlight(async () => {
  const sdk = await import('#demosdk');
  sdk.axios.defaults.adapter = async ({ url, data, headers: { identity, signature } }) => {
    const auth = typeof identity === 'string' && typeof signature === 'string' ? { identity, signature } : {};
    const headers = { 'content-type': 'application/json', ...auth };
    const request = { origin: 'rpc', method: 'POST', path: '/', headers, body: Buffer.from(data) };
    const reply = await transports.get(url)?.(request);
    if (reply?.status !== 200) throw new Error('the node did not answer');
    return { status: 200, headers: {}, data: reply.body.toString() };
  };
  return sdk;
});
type Sdk = Awaited<ReturnType<typeof load>>;

/** Runs `work` with an isolated SDK wallet. Returns the node's replies, or throws what the transport threw. */
async function withSdk(mnemonic: string, send: Transport, work: (sdk: Sdk, demos: Demos) => Promise<unknown>) {
  const sdk = await load();
  const id = randomUUID();
  const calls: Promise<Reply>[] = [];
  transports.set(id, (request) => {
    const call = send(request);
    calls.push(call);
    return call;
  });
  try {
    const demos = new sdk.Demos();
    // Otherwise every `Demos` shares one key store, and signs with whichever wallet was connected last.
    demos.crypto = sdk.UnifiedCrypto.getInstance(id);
    demos.rpc_url = id;
    await demos.connectWallet(mnemonic);
    const result = await work(sdk, demos).catch((error: unknown) => {
      if (calls.length === 0) throw error;
    });
    return { result, replies: await Promise.all(calls) };
  } finally {
    transports.delete(id);
    sdk.UnifiedCrypto.removeInstance(id);
  }
}

const offline: Transport = () => Promise.reject(new Error('the SDK made a request while it was only to sign'));

function lastReply({ replies }: { replies: Reply[] }): Reply {
  const reply = replies.at(-1);
  if (!reply) throw new Error('the SDK made no request');
  return reply;
}

export async function signStorage(mnemonic: string, bytes: Uint8Array, nonce: number): Promise<Transaction> {
  const { result } = await withSdk(mnemonic, offline, ({ DemosTransactions }, demos) => {
    // When the SDK's own nonce lookup fails, it signs with a junk nonce.
    demos.getAddressNonce = () => Promise.resolve(nonce - 1);
    return DemosTransactions.store(bytes, demos);
  });
  transaction.parse(result);
  // Return the SDK's object, not zod's copy: the hash depends on the order of its keys.
  return result as Transaction;
}

/** Has the node fetch a URL, and signs the transaction that attests it. Nothing is broadcast. */
export async function signAttestation(mnemonic: string, send: Transport, request: object, nonce: number) {
  let signed: unknown;
  const outcome = await withSdk(mnemonic, send, async (_sdk, demos) => {
    const sign = demos.sign.bind(demos);
    // Left alone, the SDK would sign with nonce 0, and pay even after an error from the node.
    demos.sign = async (unsigned) => (signed = await sign({ ...unsigned, content: { ...unsigned.content, nonce } }));
    demos.confirm = () => Promise.reject(new Error('stopped before payment'));
    return (await demos.web2.createDahr()).startProxy(request);
  });
  return {
    reply: lastReply(outcome),
    signed: transaction.safeParse(signed).success ? (signed as Transaction) : undefined,
  };
}

/** Has the node validate a transaction, which costs nothing. */
export async function confirm(mnemonic: string, send: Transport, signed: Transaction): Promise<Reply> {
  return lastReply(
    await withSdk(mnemonic, send, ({ DemosTransactions }, demos) => DemosTransactions.confirm(signed, demos)),
  );
}

/** `validity` is the body of the reply to `confirm`. */
export async function broadcast(mnemonic: string, send: Transport, validity: unknown): Promise<Reply> {
  return lastReply(
    await withSdk(mnemonic, send, ({ DemosTransactions }, demos) => DemosTransactions.broadcast(validity, demos)),
  );
}
