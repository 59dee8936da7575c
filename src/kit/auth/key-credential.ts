// What is stored for a platform that gives each account one API key.
import { z } from 'zod';
import type { CredentialKind } from '../credential.js';
import { optionalWalletKey, walletCredential } from './wallet.js';

type Form = NonNullable<CredentialKind<unknown>['key']>;
export type ApiKey = z.infer<typeof keyAlone>;
export type ApiKeyAndWallet = z.infer<typeof walletCredential>;

const keyAlone = z.object({ apiKey: z.string() });

export const apiKeyCredential = (
  key: Form,
  takes = 'a file with the bare key, or JSON with api_key',
): CredentialKind<ApiKey> => ({
  schema: keyAlone,
  takes,
  key,
  files: ['credentials.json'],
  identity: ({ apiKey }) => apiKey,
  read: (material) => ({ apiKey: material.apiKey() }),
});

/** For one where some routes also need a wallet's signature. */
export const apiKeyAndWalletCredential = (key: Form): CredentialKind<ApiKeyAndWallet> => ({
  ...apiKeyCredential(key, "a file with the bare key, or JSON with api_key, and optionally a wallet's private_key"),
  schema: walletCredential,
  read: async (material) => ({ apiKey: material.apiKey(), walletKey: await optionalWalletKey(material) }),
});
