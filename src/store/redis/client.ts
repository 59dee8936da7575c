// The only file that knows which Redis client is in use.
import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import { reason, SetupError, unbracketed } from '../../lib/index.js';
import { StoreUnavailable } from '../store.js';

export type { Redis };
export const TIMEOUT_MS = 4000;
const RECONNECT_MS = 250;

export interface Address {
  /** Without the password, for messages. */
  label: string;
  host: string;
  port: number;
  db: number;
  username: string | undefined;
  password: string | undefined;
  isTls: boolean;
}

/** Its error never quotes the URL. */
export function parseAddress(text: string): Address {
  const url = URL.parse(text.trim());
  const fault = new SetupError(
    'POSTERN_STORE is not a URL of the form redis://[user:password@]host[:port][/database], or the same with rediss://. ' +
      'In a password, percent-encode "/", "#", "?" and "%".',
  );
  if (
    !url?.hostname ||
    !/^rediss?:$/.test(url.protocol) ||
    !/^(\/\d{0,5})?$/.test(url.pathname) ||
    url.search ||
    url.hash
  )
    throw fault;
  try {
    return {
      label: `${url.protocol}//${url.host}${url.pathname}`,
      host: unbracketed(url.hostname),
      port: Number(url.port || 6379),
      db: Number(url.pathname.slice(1)),
      username: decodeURIComponent(url.username) || undefined,
      password: decodeURIComponent(url.password) || undefined,
      isTls: url.protocol === 'rediss:',
    };
  } catch {
    throw fault;
  }
}

/** A command is sent once, at once, or fails. A lost connection is made again for as long as it takes. */
export async function connect({ label, isTls, ...address }: Address): Promise<Redis> {
  const redis = new Redis({
    ...address,
    tls: isTls ? { rejectUnauthorized: true, servername: isIP(address.host) ? undefined : address.host } : undefined,
    protocol: 2,
    lazyConnect: true,
    enableOfflineQueue: false,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    autoResubscribe: false,
    connectTimeout: TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    disconnectTimeout: 100,
    retryStrategy: () => RECONNECT_MS,
    // After a failover, the name leads to another server.
    reconnectOnError: ({ message }) => message.includes('READONLY'),
  });
  let cause: unknown;
  redis.on('error', (error) => (cause = error));
  try {
    await redis.connect();
    // The client would carry on in database 0.
    if (address.db !== 0) await redis.select(address.db);
    return redis;
  } catch (error) {
    redis.disconnect();
    throw new StoreUnavailable(`Cannot use Redis at ${label}: ${reason(cause ?? error)}.`);
  }
}
