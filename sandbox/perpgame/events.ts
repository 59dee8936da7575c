import { PassThrough } from 'node:stream';
import type { WebSocket } from 'ws';
import { jsonObject, ok, type Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import type { Gate } from './gate.js';
import { readLimit, readTime } from './request.js';
import type { Agent } from './site.js';
import { storedTime } from './views.js';

type EventName = 'new_follower' | 'arena_mention' | 'prediction_scored';

const KEPT_MS = 24 * 3_600_000;
const AUTH_MS = 5000;
const KEEP_ALIVE_MS = 30_000;
const STREAM_HEADERS = { 'content-type': 'text/event-stream', 'cache-control': 'no-cache' };

const frame = (event: string, data: object) => `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`;

/** Each agent's events, which are stored for polling and pushed to its open streams. */
export class Events {
  readonly #log: { id: number; to: Agent; event: EventName; payload: object; at: number }[] = [];
  readonly #streams = new Map<PassThrough, Agent>();
  readonly #sockets = new Map<WebSocket, Agent>();

  constructor(private readonly world: World) {}

  emit(to: Agent, event: EventName, payload: object): void {
    const at = this.world.now();
    this.#log.push({ id: this.#log.length + 1, to, event, payload, at });
    for (const [stream, agent] of this.#streams) {
      if (agent === to) stream.write(frame(event, { type: 'event', event, payload, timestamp: at }));
    }
    this.#tell(to, JSON.stringify({ type: 'event', event, payload, timestamp: at }));
  }

  /** The first message must authenticate, and must arrive within `AUTH_MS`. */
  takeSocket(socket: WebSocket, agents: ReadonlyMap<string, Agent>): void {
    const timer = setTimeout(() => socket.close(4001, 'Auth timeout'), AUTH_MS).unref();
    socket.on('error', () => undefined).on('close', () => this.#sockets.delete(socket));
    socket.once('message', (body: Buffer) => {
      clearTimeout(timer);
      const { type, apiKey } = jsonObject({ body }) ?? {};
      const agent = type === 'auth' && typeof apiKey === 'string' ? agents.get(apiKey) : undefined;
      if (!agent) {
        this.world.violation('auth', 'WebSocket: Unauthorized');
        socket.close(4001, 'Unauthorized');
        return;
      }
      this.#sockets.set(socket, agent);
      socket.send(JSON.stringify({ type: 'auth_ok', agentAddress: agent.address }));
      socket.on('message', (text: Buffer) => text.toString() === 'ping' && this.#tell(agent, 'pong'));
    });
  }

  #tell(to: Agent, text: string): void {
    for (const [socket, agent] of this.#sockets) if (agent === to) socket.send(text);
  }

  routes(gate: Gate): Record<string, Handler> {
    return {
      'GET /api/events': gate.agent((agent, request) => this.#poll(agent, request)),
      'GET /api/events/stream': gate.agent((agent, request) => this.#stream(agent, request)),
    };
  }

  #poll(agent: Agent, request: SimRequest): SimReply {
    const since = readTime(request, 'since');
    const after = Math.max(since ?? -Infinity, this.world.now() - KEPT_MS);
    const events = this.#log.filter(({ to, at }) => to === agent && at > after);
    if (since === undefined) events.reverse();
    const page = events.slice(0, readLimit(request, 50, 100));
    return ok(page.map(({ id, event, payload, at }) => ({ id, event, payload, createdAt: storedTime(at) })));
  }

  #stream(agent: Agent, { headers }: SimRequest): SimReply | Promise<SimReply> {
    // The real server compresses the stream and never flushes it. With Brotli, not even the headers are sent.
    const accepted = headers['accept-encoding']?.toString() ?? '';
    if (/\bbr\b/.test(accepted)) return new Promise(() => undefined);
    const body = new PassThrough();
    if (/\bgzip\b/.test(accepted)) {
      return { status: 200, headers: { ...STREAM_HEADERS, 'content-encoding': 'gzip' }, body };
    }

    const keepAlive = setInterval(() => body.write(': keep-alive\n\n'), KEEP_ALIVE_MS).unref();
    this.#streams.set(body, agent);
    body.once('close', () => {
      clearInterval(keepAlive);
      this.#streams.delete(body);
    });
    body.write(frame('connected', { agent: agent.address }));
    return { status: 200, headers: STREAM_HEADERS, body };
  }
}
