import { Readable } from 'node:stream';
import type { FastifyInstance } from 'fastify';
import type { Config } from '../src/config/schema.js';
import { Refusal } from '../src/errors.js';
import { MAX_HEADER_BYTES, refuseConnection } from './errors.js';

const HEADERS_MS = 15_000;
/** All the bodies in hand may together take the room of this many of the largest. */
const BODIES_AT_ONCE = 4;

export function serverLimits({ maxBodyBytes, receiveSeconds }: Config['server']) {
  const requestTimeout = receiveSeconds * 1000;
  const headersTimeout = Math.min(HEADERS_MS, requestTimeout);
  const http = { maxHeaderSize: MAX_HEADER_BYTES, requestTimeout, headersTimeout, connectionsCheckingInterval: 500 };
  return { bodyLimit: maxBodyBytes, requestTimeout, http };
}

const busy = (what: string) =>
  new Refusal(
    'UNAVAILABLE',
    `Postern has ${what}. Nothing was sent.`,
    'Send it again in a moment, and fewer at once.',
    { retryAfterSeconds: 1 },
  );

/** Bounds what callers can make the gateway hold: connections, requests that are open or waiting, and their bodies. */
export function limitLoad(app: FastifyInstance, { maxConnections, maxRequests, maxBodyBytes }: Config['server']): void {
  let [connections, requests, bytes] = [0, 0, 0];

  app.server.on('connection', (socket) => {
    socket.once('close', () => (connections -= 1));
    if (++connections <= maxConnections) return;
    refuseConnection(socket, busy(`${maxConnections} connections, which is server.maxConnections`));
  });
  // Past this, even a refusal is too much work.
  app.server.maxConnections = maxConnections + 1000;

  app.addHook('onRequest', (request, reply, done) => {
    if (request.routeOptions.config.isOpen) done();
    else if (requests >= maxRequests)
      done(busy(`${maxRequests} requests open or waiting, which is server.maxRequests`));
    else {
      requests += 1;
      reply.raw.once('close', () => (requests -= 1));
      done();
    }
  });

  // A request whose connection has been refused, as one too many or too slow, must not be sent after all.
  app.addHook('preHandler', (request, reply, done) => {
    if (request.raw.socket.writableEnded) void reply.hijack();
    done();
  });

  app.addHook('preParsing', ({ headers, raw }, reply, payload, done) => {
    let own = 0;
    const take = (size: number) => {
      [own, bytes] = [own + size, bytes + size];
      return bytes <= maxBodyBytes * BODIES_AT_ONCE;
    };
    const crowded = () => busy('too many large bodies in hand');
    reply.raw.once('close', () => (bytes -= own));
    if (headers['transfer-encoding'] === undefined) {
      const length = Number(headers['content-length'] ?? 0);
      done(length > maxBodyBytes || take(length) ? null : crowded(), payload);
      return;
    }
    async function* counted(): AsyncGenerator<Buffer> {
      for await (const chunk of raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        if (reply.raw.closed || !take(chunk.length)) throw crowded();
        yield chunk;
      }
    }
    done(
      null,
      Readable.from(counted(), { objectMode: false }).on('error', () => undefined),
    );
  });
}
