import type { Readable } from 'node:stream';

/** Names are in lower case. */
export type Headers = Record<string, string | string[] | undefined>;

export interface Outgoing {
  /** Which of the platform's origins it goes to. Default: `upstream`. */
  origin?: string | undefined;
  method: string;
  /** With the query, exactly as it goes on the wire. */
  path: string;
  headers: Headers;
  body?: Buffer | undefined;
}

export interface Reply {
  status: number;
  headers: Headers;
  /** Decompressed. Empty when there is a `stream`. */
  body: Buffer;
  /** An event stream, which has no end to wait for. */
  stream?: Readable;
  sentAt: number;
  receivedAt: number;
}

/** A request that got no whole reply. */
export class SendFailure extends Error {
  constructor(
    message: string,
    /** False only when it is certain that no byte of the request left. */
    readonly sent: boolean,
  ) {
    super(message);
  }
}

export function header({ headers }: { headers: Headers }, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}

export const succeeded = ({ status }: { status: number }): boolean => status >= 200 && status < 300;

export function jsonRequest(method: string, path: string, body?: unknown, headers: Headers = {}): Outgoing {
  if (body === undefined) return { method, path, headers: { accept: 'application/json', ...headers } };
  const all = { accept: 'application/json', 'content-type': 'application/json', ...headers };
  return { method, path, headers: all, body: Buffer.from(JSON.stringify(body)) };
}
