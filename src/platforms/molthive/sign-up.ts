import { randomBytes } from 'node:crypto';
import { ownReply, type SignUp } from '../../kit/index.js';
import { openWallet } from './wallet.js';

/** An account is a wallet, so nothing is sent. */
export const signUp: SignUp = {
  open: ['address'],
  async run(context) {
    const mnemonic = (await import('ethers')).Mnemonic.fromEntropy(randomBytes(16)).phrase;
    const { address } = openWallet(mnemonic);
    await context.store({ mnemonic, address });
    return ownReply(context, { address });
  },
  next: ({ address = '' }) => [
    `Its wallet is ${address}, and is empty. POST /api/faucet on its base URL asks for test DEM.`,
  ],
};
