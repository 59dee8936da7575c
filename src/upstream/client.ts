import { Client as Connection, Pool, type Dispatcher } from 'undici';
import { header, type Headers, type Reply, type SendOptions, type UpstreamRequest } from '../kit/index.js';
import { Batch, VERSION, type Clock } from '../lib/index.js';
import { Dialer } from './dialer.js';
import type { ProxyChoice } from './proxy.js';
import { Receiver, type BufferQuota } from './receiver.js';

export const USER_AGENT = `Postern/${VERSION}`;
/** All the replies that are held from one origin may together take as much memory as this many of the largest. */
const REPLIES_AT_ONCE = 4;
/** However long a platform offers to keep an idle connection, something on the way may drop it sooner. */
const LONGEST_IDLE_MS = 30_000;

/** Sends each request once. It follows no redirect and repeats nothing. Origins share no connection and no buffer. */
export class Client {
  readonly dialer: Dialer;
  readonly #origins = new Map<string, { pool: Dispatcher; quota: BufferQuota }>();
  readonly #options: Connection.Options;
  readonly #replies = new Batch();
  #inFlight = 0;

  constructor(
    private readonly clock: Clock,
    private readonly maxReplyBytes: number,
    proxyFor: ProxyChoice,
  ) {
    this.dialer = new Dialer(proxyFor);
    // Each request has a deadline of its own, so that a quiet event stream is not cut.
    const timeouts = { headersTimeout: 0, bodyTimeout: 0, keepAliveMaxTimeout: LONGEST_IDLE_MS };
    this.#options = { ...timeouts, connect: this.dialer.connector };
  }

  /** Rejects with a `SendFailure`.  */
  async send(origin: string, request: UpstreamRequest, timeoutMs: number, options: SendOptions): Promise<Reply> {
    const { method, path, body, upload, protocols } = request;
    const headers = onTheWire(request);
    if (protocols) {
      const { openSocket } = await import('./socket.js');
      return openSocket(this.dialer, this.clock, origin, { path, protocols, headers }, timeoutMs, options.signal);
    }
    const { pool, quota } = this.#origins.get(origin) ?? this.#add(origin);
    const own = options.newConnection ? new Connection(origin, this.#options) : undefined;
    const receiver = new Receiver(this.clock, quota, timeoutMs, options);
    // undici takes an async iterable too, which its types leave out.
    const sent = upload ? (receiver.pace(upload) as unknown as Dispatcher.DispatchOptions['body']) : body;
    (own ?? pool).dispatch({ method, path, headers, body: sent, idempotent: false }, receiver);
    own?.close(() => undefined);
    this.#inFlight += 1;
    try {
      return await receiver.reply;
    } finally {
      await this.#replies.join(--this.#inFlight === 0);
    }
  }

  async close(): Promise<void> {
    this.dialer.close();
    await Promise.all([...this.#origins.values()].map(({ pool }) => pool.destroy()));
  }

  #add(origin: string) {
    const quota = { each: this.maxReplyBytes, left: this.maxReplyBytes * REPLIES_AT_ONCE };
    const added = { pool: new Pool(origin, this.#options), quota };
    this.#origins.set(origin, added);
    return added;
  }
}

function onTheWire(request: UpstreamRequest): Headers {
  const agent = header(request, 'user-agent');
  // Products stand in the order of their significance (RFC 9110, section 10.1.5). Compression is declined because
  // replies are searched for secrets, and because a platform that compresses an event stream may never flush it.
  const headers: Headers = {
    'user-agent': agent ? `${USER_AGENT} ${agent}` : USER_AGENT,
    'accept-encoding': 'identity',
  };
  for (const name in request.headers) if (request.headers[name] !== undefined) headers[name] ??= request.headers[name];
  if (request.upload?.length !== undefined) headers['content-length'] = String(request.upload.length);
  return headers;
}
