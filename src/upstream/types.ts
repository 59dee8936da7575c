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

export interface SendOptions {
  timeoutMs?: number | undefined;
  /** Gives up on the reply. Only for requests that change nothing. */
  signal?: AbortSignal | undefined;
  /** It carries no credentials, so a shared cache may answer it. */
  isPublic?: boolean | undefined;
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

/** These ask for the same request at another address, so nothing was done at this one. */
export const isMoved = ({ status }: { status: number }): boolean => [301, 307, 308].includes(status);

/** A reply that Postern makes from what a platform has told it in some other form. */
export function jsonReply(
  status: number,
  body: unknown,
  { sentAt, receivedAt }: Pick<Reply, 'sentAt' | 'receivedAt'>,
): Reply {
  const headers = { 'content-type': 'application/json; charset=utf-8' };
  return { status, headers, body: Buffer.from(JSON.stringify(body)), sentAt, receivedAt };
}

export function jsonRequest(method: string, path: string, body?: unknown, headers: Headers = {}): Outgoing {
  if (body === undefined) return { method, path, headers: { accept: 'application/json', ...headers } };
  const all = { accept: 'application/json', 'content-type': 'application/json', ...headers };
  return { method, path, headers: all, body: Buffer.from(JSON.stringify(body)) };
}
