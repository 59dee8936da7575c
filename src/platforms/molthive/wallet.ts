import { createHash, hkdfSync } from 'node:crypto';
import { publicKeyOf, signer } from '../../kit/auth/ed25519.js';

export interface DemosWallet {
  address: string;
  /** Ed25519 over the UTF-8 text, in hex with "0x". */
  sign(text: string): string;
  secrets: string[];
}

/** The SDK's own derivation, which is neither BIP-39's nor BIP-32's. With it, a login does not need the SDK loaded. */
export function openWallet(mnemonic: string): DemosWallet {
  const master = createHash('sha3-512').update(mnemonic).digest('hex');
  const derived = new Uint8Array(hkdfSync('sha256', master, 'master seed', 'ed25519', 32));
  const seed = createHash('sha256').update(derived.join(',')).digest('base64');
  const { sign, secrets } = signer(seed);
  const address = `0x${publicKeyOf(seed).subarray(-32).toString('hex')}`;
  const signHex = (text: string) => sign(Buffer.from(text), 'hex');
  // The signature of the address is the node's password for this wallet, for ever.
  return { address, sign: (text) => `0x${signHex(text)}`, secrets: [mnemonic, ...secrets, signHex(address)] };
}
