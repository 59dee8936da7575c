import { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { FastifyReply } from 'fastify';
import fp from 'fastify-plugin';
import type { Relay } from '../src/calls/request.js';
import { MAX_FRAME_BYTES, NO_BODY } from '../src/kit/http.js';
import { Refusal } from '../src/lib/errors.js';
import { report } from './observe.js';

/** Node would take any `Upgrade`, such as the `h2c` that some clients offer with every request, for a change of protocol. */
export class Incoming extends IncomingMessage {
  declare offersUpgrade: boolean;
  /** Set for a WebSocket's handshake: what had arrived after it. */
  head: Buffer | undefined;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    return this.method === 'CONNECT' || (this.method === 'GET' && this.headers.upgrade?.toLowerCase() === 'websocket');
  }

  set upgrade(isOffered: boolean) {
    this.offersUpgrade = isOffered;
  }
}

/** Sends a WebSocket's handshake down the path of any other request, so that every check applies to it. */
export const upgrades = fp(
  (app, _options, done) => {
    app.server.on('upgrade', (request: Incoming, socket: Socket, head: Buffer) => {
      const response = new ServerResponse(request);
      request.head = head;
      socket.on('error', () => undefined).on('end', () => socket.destroySoon());
      // Node has taken its own listeners off, and a route that ignores the upgrade may answer at length.
      socket.on('drain', () => response.emit('drain'));
      try {
        response.assignSocket(socket);
      } catch {
        // An earlier request on this connection is still being answered.
        socket.destroy();
        return;
      }
      response.shouldKeepAlive = false;
      app.routing(
        request,
        response.on('finish', () => socket.destroySoon()),
      );
    });
    done();
  },
  { name: 'upgrades' },
);

/** Throws for a handshake that could not be accepted, before the platform is troubled with it. */
export function isUpgrade(request: IncomingMessage): boolean {
  if (!(request instanceof Incoming && request.head)) return false;
  const { 'sec-websocket-key': key = '', 'sec-websocket-version': version } = request.headers;
  if (/^[\w+/]{22}==$/.test(key) && version === '13') return true;
  const message = 'The WebSocket handshake lacks a valid key or version 13. Nothing was sent.';
  throw new Refusal('BAD_REQUEST', message, 'Use a WebSocket client.');
}

/** Completes the agent's handshake, now that the platform has completed Postern's. */
export async function acceptUpgrade(reply: FastifyReply, relay: Relay): Promise<void> {
  const { request } = reply.hijack();
  const { socket } = request.raw;
  const head = (request.raw instanceof Incoming ? request.raw.head : undefined) ?? NO_BODY;
  const { WebSocketServer } = await import('ws');
  const handleProtocols = () => relay.protocol || false;
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_FRAME_BYTES,
    handleProtocols,
  });
  const outcome = { isJoined: false };
  server.on('headers', (lines) => lines.push(`Postern-Request-Id: ${request.id}`));
  // With no `verifyClient`, this calls back at once or never.
  server.handleUpgrade(request.raw, socket, head, (agent) => {
    outcome.isJoined = true;
    report(request, 101);
    relay.join(agent);
  });
  if (!outcome.isJoined) relay.close('');
}
