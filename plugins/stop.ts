import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';

/** Time for the last answers to reach their callers. */
const LINGER_MS = 1000;

/** On close, what has been sent is finished and answered. Nothing else keeps the server open. */
export function stopCleanly(app: FastifyInstance): void {
  const { gateway } = app.postern;
  // `closeAllConnections` passes over those that have been upgraded.
  const sockets = new Set<Socket>();
  app.server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  app.addHook('preClose', (done) => {
    void gateway.stop().then(() => setTimeout(() => sockets.forEach((socket) => socket.destroy()), LINGER_MS).unref());
    done();
  });
  app.addHook('onClose', () => gateway.close());
}
