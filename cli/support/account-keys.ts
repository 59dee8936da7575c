import { accountKey, DEFAULT_ACCOUNT, type AccountRecord } from '../../src/accounts/records.js';

export const keyOf = ({ platform, name }: AccountRecord) => accountKey(platform, name);

/** The key of an account that is given as <platform> or <platform>@<name>. */
export const parseKey = (given: string) =>
  (given.includes('@') ? given : accountKey(given, DEFAULT_ACCOUNT)).toLowerCase();
