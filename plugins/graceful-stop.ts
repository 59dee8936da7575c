import type { Socket } from 'node:net';
import fp from 'fastify-plugin';

/** Time for the last answers to reach their callers. */
const LINGER_MS = 1000;

/** On close, what has been sent is finished and answered. Nothing else keeps the server open. */
export const gracefulStop = fp(
  (app, _options, done) => {
    const { gateway } = app.postern;
    // `closeAllConnections` passes over those that have been upgraded.
    const sockets = new Set<Socket>();
    app.server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
    app.addHook('preClose', (next) => {
      void gateway
        .stop()
        .then(() => setTimeout(() => sockets.forEach((socket) => socket.destroy()), LINGER_MS).unref());
      next();
    });
    app.addHook('onClose', () => gateway.close());
    done();
  },
  { name: 'graceful-stop' },
);
