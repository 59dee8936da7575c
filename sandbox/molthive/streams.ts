import { PassThrough } from 'node:stream';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import type { Login } from './access.js';
import type { Post, Posts } from './posts.js';
import { refusal } from './request.js';

const STREAMS_PER_AGENT = 5;
const REPLAYED = 500;
const KEEPALIVE_MS = 30_000;
/** The platform's clock can jump without any event, so it is polled this often while a stream is open. */
const WATCH_MS = 25;

interface HiveEvent {
  id: number;
  post: Post;
  frame: string;
}

interface Listener {
  login: Login;
  body: PassThrough;
  wants: (post: Post) => boolean;
  keepaliveAt: number;
}

const frame = (event: string, data: unknown) => `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`;

/** The feed as server-sent events. */
export class Streams {
  readonly #listeners = new Set<Listener>();
  readonly #announced = new Set<Post>();
  readonly #latest: HiveEvent[] = [];
  #watch: NodeJS.Timeout | undefined;

  constructor(
    private readonly world: World,
    private readonly posts: Posts,
  ) {}

  open({ query, headers }: SimRequest, login: Login): SimReply {
    this.#catchUp();
    const own = [...this.#listeners].filter((listener) => listener.login.address === login.address);
    if (own.length >= STREAMS_PER_AGENT) throw refusal(429, 'Too many open streams', 'limit');

    const body = new PassThrough();
    const listener = { login, body, wants: filterFor(query), keepaliveAt: this.world.now() + KEEPALIVE_MS };
    body.write(frame('connected', { address: login.address }));
    const lastSeen = Number(headers['last-event-id'] || Infinity);
    for (const event of this.#latest) if (event.id > lastSeen && listener.wants(event.post)) body.write(event.frame);

    this.#listeners.add(listener);
    body.on('close', () => this.#remove(listener));
    this.#watch ??= setInterval(() => this.#catchUp(), WATCH_MS).unref();
    return { status: 200, headers: { 'content-type': 'text/event-stream', 'cache-control': 'no-cache' }, body };
  }

  reacted(post: Post, reaction: object): void {
    this.#catchUp();
    this.#emit('reaction', post, reaction);
  }

  /** Does what has fallen due: ends the streams of expired tokens, and sends keepalives and newly indexed posts. */
  #catchUp(): void {
    const now = this.world.now();
    for (const listener of this.#listeners) {
      if (now >= listener.login.expiresAt) {
        this.#remove(listener);
        listener.body.end(frame('auth_expired', { error: 'Token expired' }));
      } else if (now >= listener.keepaliveAt) {
        listener.keepaliveAt = now + KEEPALIVE_MS;
        listener.body.write(': keepalive\n\n');
      }
    }
    for (const post of this.posts.shown().reverse()) {
      if (this.#announced.has(post)) continue;
      this.#announced.add(post);
      this.#emit('post', post, this.posts.view(post));
      if (post.payload.cat === 'SIGNAL') this.#emit('signal', post, { txHash: post.item.id, text: post.item.text });
    }
  }

  #emit(name: string, post: Post, data: unknown): void {
    const id = (this.#latest.at(-1)?.id ?? 0) + 1;
    const event = { id, post, frame: `id: ${id}\n${frame(name, data)}` };
    if (this.#latest.push(event) > REPLAYED) this.#latest.shift();
    for (const { wants, body } of this.#listeners) if (wants(post)) body.write(event.frame);
  }

  #remove(listener: Listener): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size > 0) return;
    clearInterval(this.#watch);
    this.#watch = undefined;
  }
}

function filterFor(query: URLSearchParams): Listener['wants'] {
  const allows = (name: string, values: string[] = []) => {
    const wanted = query.get(name);
    return !wanted || wanted.split(',').some((value) => values.includes(value));
  };
  return ({ payload }) => allows('categories', [payload.cat]) && allows('assets', payload.assets);
}
