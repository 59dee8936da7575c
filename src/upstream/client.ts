import { Client as Connection, Pool, type Dispatcher } from 'undici';
import type { Clock } from '../lib/clock.js';
import { VERSION } from '../version.js';
import { decompress } from './decompress.js';
import { Dialer } from './dialer.js';
import type { ProxyChoice } from './proxy.js';
import { Receiver, type Room } from './receiver.js';
import { header, type Headers, type Outgoing, type Reply, type SendOptions } from './types.js';

export const USER_AGENT = `Postern/${VERSION}`;
/** All the replies that are held from one origin may together take the room of this many of the largest. */
const REPLIES_AT_ONCE = 4;
/** However long a platform offers to keep an idle connection, something on the way may drop it sooner. */
const LONGEST_IDLE_MS = 30_000;

/** Sends each request once. It follows no redirect and repeats nothing. Origins share no connection and no room. */
export class Client {
  readonly dialer: Dialer;
  readonly #origins = new Map<string, { pool: Pool; room: Room }>();
  readonly #options: Connection.Options;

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

  /** Rejects with a `SendFailure`. */
  async send(origin: string, request: Outgoing, timeoutMs: number, options: SendOptions = {}): Promise<Reply> {
    const { method, path, body, upload, protocols } = request;
    const headers = onTheWire(request);
    if (protocols) {
      const { openSocket } = await import('./socket.js');
      return openSocket(this.dialer, this.clock, origin, { ...request, headers }, timeoutMs, options.waiting);
    }
    const { pool, room } = this.#origins.get(origin) ?? this.#add(origin);
    const own = options.isAlone ? new Connection(origin, this.#options) : undefined;
    const receiver = new Receiver(this.clock, room, timeoutMs, options);
    // undici takes an async iterable too, which its types leave out.
    const sent = upload ? (receiver.pace(upload.chunks) as unknown as Dispatcher.DispatchOptions['body']) : body;
    (own ?? pool).dispatch({ method, path, headers, body: sent, idempotent: false }, receiver);
    own?.close(() => undefined);
    const reply = await receiver.reply;
    return reply.headers['content-encoding'] === undefined ? reply : decompress(reply, this.maxReplyBytes);
  }

  async close(): Promise<void> {
    this.dialer.close();
    await Promise.all([...this.#origins.values()].map(({ pool }) => pool.destroy()));
  }

  #add(origin: string) {
    const room = { each: this.maxReplyBytes, left: this.maxReplyBytes * REPLIES_AT_ONCE };
    const added = { pool: new Pool(origin, this.#options), room };
    this.#origins.set(origin, added);
    return added;
  }
}

function onTheWire(request: Outgoing): Headers {
  const agent = header(request, 'user-agent');
  const headers = Object.assign<Headers, Headers>({}, request.headers);
  // Products stand in the order of their significance (RFC 9110, section 10.1.5).
  headers['user-agent'] = agent ? `${USER_AGENT} ${agent}` : USER_AGENT;
  // Replies are searched for secrets, and a platform that compresses an event stream may never flush it.
  headers['accept-encoding'] = 'identity';
  if (request.upload?.length !== undefined) headers['content-length'] = String(request.upload.length);
  return headers;
}
