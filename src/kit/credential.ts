import type { z } from 'zod';

export interface CredentialKind<C> {
  schema: z.ZodType<C>;
  /** What `postern import` takes, as a phrase. */
  takes: string;
  /** The form of its API keys, by which one is found in a file, or known to belong here. */
  key?: { shape: RegExp; looks: string };
  /** The stored fields that are no secret. */
  open?: string[];
  /** The stored fields that are several secrets, with spaces between. */
  lists?: string[];
  /** The files that are read when a folder is imported. */
  files: string[];
  /** Throws a `SetupError` that quotes no secret. */
  read(source: CredentialSource): C | Promise<C>;
  /** What the platform counts limits against. It may be a secret, and is stored only as a keyed digest. */
  identity(credential: C): string;
  warning?(credential: C): string | undefined;
}

/** The values in the files that were given to `postern import`. Each method throws a `SetupError` that quotes no value. */
export interface CredentialSource {
  /** The files' names, for messages. */
  readonly names: string;
  /** Every value under any of these names. */
  all(...names: string[]): string[];
  optional(...names: string[]): string | undefined;
  required(name: string, advice?: string): string;
  /** A value that stands alone in its file. */
  bare(): string | undefined;
  /** The value that has the form of this platform's keys, under whatever name. */
  apiKey(): string;
}
