import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { hashOf, isSignedBy, type Wallet } from './keys.js';

/** In DEM, for a transaction of any size. */
export const FEE = 1;
export const HASH_MISMATCH = '[SIGNATURE ERROR] Transaction hash mismatch';

const shape = z.looseObject({
  content: z.looseObject({
    type: z.enum(['storage', 'web2Request']),
    from: z.string(),
    data: z.tuple([z.string(), z.record(z.string(), z.unknown())]),
    nonce: z.unknown(),
    timestamp: z.number(),
  }),
  signature: z.object({ type: z.literal('ed25519'), data: z.string() }),
  hash: z.string(),
});
export type SignedTx = z.infer<typeof shape>;
export type Content = SignedTx['content'];

/** A guard, not a parser: a parsed copy would lose the key order that the hash depends on. */
export function isSignedTx(value: unknown): value is SignedTx {
  return shape.safeParse(value).success;
}

/** Why the node would refuse this transaction from `sender`, whatever the state of the chain. */
export function flawIn({ content, hash, signature }: SignedTx, sender: string) {
  if (content.from !== sender || content.from_ed25519_address !== sender) {
    return { kind: 'auth', message: '[SIGNATURE ERROR] The identity header does not match the sender' } as const;
  }
  if (!isSignedBy(sender, hash, signature.data)) {
    return { kind: 'auth', message: '[SIGNATURE ERROR] Transaction signature not verified' } as const;
  }
  if (hashOf(content) !== hash) return { kind: 'content', message: HASH_MISMATCH } as const;
  if (!isDeepStrictEqual(content.gcr_edits, editsFor(content.type, sender))) {
    return { kind: 'content', message: 'GCREdit mismatch' } as const;
  }
  return undefined;
}

function editsFor(type: Content['type'], account: string): object[] {
  const common = { txhash: '', isRollback: false };
  return [
    ...(type === 'web2Request' ? [{ type: 'assign', account, context: 'web2', ...common }] : []),
    { type: 'balance', account, operation: 'remove', amount: FEE, ...common },
    { type: 'nonce', operation: 'add', account, amount: 1, ...common },
  ];
}

/** The content of a transaction to oneself, with its keys in the order that clients hash them. */
export function contentFor(from: string, data: [Content['type'], Content['data'][1]], nonce: unknown, at: number) {
  return {
    type: data[0],
    from,
    to: from,
    amount: 0,
    data,
    nonce,
    timestamp: at,
    transaction_fee: { network_fee: FEE, rpc_fee: 0, additional_fee: 0 },
    from_ed25519_address: from,
    gcr_edits: editsFor(data[0], from),
  } satisfies Content;
}

export function signed(wallet: Wallet, content: Content): SignedTx {
  const hash = hashOf(content);
  return { content, signature: { type: 'ed25519', data: wallet.sign(hash) }, hash, status: '', blockNumber: null };
}
