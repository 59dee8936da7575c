// What is stored for a platform that gives each account one API key.
import { z } from 'zod';
import type { CredentialKind, KeyFormat } from '../credential.js';
import { optionalWalletKey, walletCredential } from './wallet.js';

export type ApiKey = z.infer<typeof apiKeySchema>;
export type ApiKeyAndWallet = z.infer<typeof walletCredential>;

const apiKeySchema = z.object({ apiKey: z.string() });

export const apiKeyCredential = (
  key: KeyFormat,
  takes = 'a file with the bare key, or JSON with api_key',
): CredentialKind<ApiKey> => ({
  schema: apiKeySchema,
  takes,
  key,
  files: ['credentials.json'],
  identity: ({ apiKey }) => apiKey,
  read: (source) => ({ apiKey: source.apiKey() }),
});

/** For a platform where some routes also need a wallet's signature. */
export const apiKeyAndWalletCredential = (key: KeyFormat): CredentialKind<ApiKeyAndWallet> => ({
  ...apiKeyCredential(key, "a file with the bare key, or JSON with api_key, and optionally a wallet's private_key"),
  schema: walletCredential,
  read: async (source) => ({ apiKey: source.apiKey(), walletKey: await optionalWalletKey(source) }),
});
