import { z } from 'zod';
import { readMnemonic, readWalletKey } from '../../auth/wallet.js';
import { SetupError } from '../../errors.js';
import type { CredentialKind } from '../types.js';

const schema = z.object({ key: z.string(), address: z.string(), mnemonic: z.string().optional() });
export type Wallet = z.infer<typeof schema>;

export const credential: CredentialKind<Wallet> = {
  schema,
  takes: 'a file with an Ethereum private key or a mnemonic',
  files: ['wallet.json', 'wallet.txt'],
  identity: ({ address }) => address.toLowerCase(),
  async read(material) {
    const { names } = material;
    const phrase = material.optional('mnemonic') ?? material.optional('phrase');
    const mnemonic = phrase === undefined ? undefined : await readMnemonic(phrase, names);
    const given = material.optional('private_key') ?? material.optional('eth_private_key') ?? material.optional('');
    const key = given ?? (mnemonic && (await import('ethers')).Wallet.fromPhrase(mnemonic).privateKey);
    if (key === undefined) throw new SetupError(`There is neither a private_key nor a mnemonic in ${names}.`);
    const wallet = await readWalletKey(key, names);
    if ((material.optional('address') ?? wallet.address).toLowerCase() !== wallet.address.toLowerCase()) {
      throw new SetupError(`The key in ${names} does not belong to the address there.`);
    }
    return { ...wallet, mnemonic };
  },
};
