import { Readable } from 'node:stream';
import { Agent, type Dispatcher } from 'undici';
import { reason } from '../errors.js';
import type { Clock } from '../lib/clock.js';
import { VERSION } from '../version.js';
import { decompress } from './decompress.js';
import { header, SendFailure, type Outgoing, type Reply } from './types.js';

const USER_AGENT = `Postern/${VERSION}`;
/** All the replies that are arriving may together take the room of this many of the largest. */
const REPLIES_AT_ONCE = 4;
const NO_BODY = Buffer.alloc(0);

/** Bytes. */
interface Room {
  each: number;
  left: number;
}

/** Sends each request once. It follows no redirect and repeats nothing. */
export class Client {
  // Each request has one deadline of its own, so that a quiet event stream is not cut.
  readonly #agent = new Agent({ headersTimeout: 0, bodyTimeout: 0 });

  readonly #room: Room;

  constructor(
    private readonly clock: Clock,
    private readonly maxReplyBytes: number,
  ) {
    this.#room = { each: maxReplyBytes, left: maxReplyBytes * REPLIES_AT_ONCE };
  }

  /** Rejects with a `SendFailure`. */
  async send(
    origin: string,
    { method, path, headers, body }: Outgoing,
    timeoutMs: number,
    signal?: AbortSignal,
  ): Promise<Reply> {
    const all = { 'user-agent': USER_AGENT, ...headers, 'accept-encoding': 'identity' };
    let exchange: Exchange | undefined;
    const giveUp = () => exchange?.giveUp('the wait for it was ended');
    signal?.addEventListener('abort', giveUp);
    const reply = await new Promise<Reply>((resolve, reject) => {
      const options = { origin, method, path, headers: all, body, idempotent: false };
      this.#agent.dispatch(options, (exchange = new Exchange(this.clock, this.#room, timeoutMs, resolve, reject)));
    }).finally(() => signal?.removeEventListener('abort', giveUp));
    return reply.headers['content-encoding'] === undefined ? reply : decompress(reply, this.maxReplyBytes);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }
}

class Exchange implements Dispatcher.DispatchHandler {
  readonly #timer: NodeJS.Timeout;
  readonly #chunks: Buffer[] = [];
  #size = 0;
  #sentAt = 0;
  #controller: Dispatcher.DispatchController | undefined;
  #failure: SendFailure | undefined;
  #reply: Reply | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly room: Room,
    timeoutMs: number,
    private readonly resolve: (reply: Reply) => void,
    private readonly reject: (failure: SendFailure) => void,
  ) {
    this.#timer = setTimeout(() => this.giveUp(`no answer within ${timeoutMs / 1000} s`), timeoutMs);
  }

  /** Called once a connection is ready, just before the first byte is written. */
  onRequestStart(controller: Dispatcher.DispatchController): void {
    if (this.#failure) controller.abort(this.#failure);
    this.#controller = controller;
    this.#sentAt = this.clock.now();
  }

  onResponseStart(controller: Dispatcher.DispatchController, status: number, headers: Reply['headers']): void {
    if (status < 200) return;
    this.#reply = { status, headers, body: NO_BODY, sentAt: this.#sentAt, receivedAt: this.clock.now() };
    if (status !== 200 || !header(this.#reply, 'content-type')?.startsWith('text/event-stream')) return;
    clearTimeout(this.#timer);
    this.#reply.stream = new Readable({
      read: () => controller.resume(),
      destroy(error, done) {
        controller.abort(error ?? new Error('the reader has gone'));
        done(error);
      },
      // It can break before anyone reads it. Whoever does will find it destroyed.
    }).on('error', () => undefined);
    this.resolve(this.#reply);
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.#reply?.stream) {
      if (!this.#reply.stream.push(chunk)) controller.pause();
      return;
    }
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    this.room.left -= chunk.length;
    if (this.#size > this.room.each) this.giveUp(`the reply is larger than server.maxReplyBytes, ${this.room.each}`);
    else if (this.room.left < 0) this.giveUp('too many large replies are arriving at once');
  }

  onResponseEnd(): void {
    this.#finish();
    if (this.#reply?.stream) this.#reply.stream.push(null);
    else if (this.#reply) this.resolve({ ...this.#reply, body: Buffer.concat(this.#chunks) });
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.#finish();
    if (this.#reply?.stream) this.#reply.stream.destroy(error);
    else this.reject(new SendFailure(reason(error), this.#controller !== undefined));
  }

  #finish(): void {
    clearTimeout(this.#timer);
    this.room.left += this.#size;
    this.#size = 0;
  }

  giveUp(why: string): void {
    this.#failure = new SendFailure(why, this.#controller !== undefined);
    this.reject(this.#failure);
    this.#controller?.abort(this.#failure);
  }
}
