import type { Session } from './types.js';

/** A key that never changes, sent in a header. `others` are secrets of the account that are not sent. */
export function staticKey(name: string, prefix: string, key: string, others: string[] = []): Session {
  const secrets = [key, ...others];
  return {
    secrets: () => secrets,
    authenticate({ headers }) {
      headers[name] = prefix + key;
      return [];
    },
  };
}
