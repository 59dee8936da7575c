import type { FastifyInstance } from 'fastify';
import type { Gateway } from '../src/gateway.js';

/** Time for the last answers to reach their callers. */
const LINGER_MS = 1000;

/** On close, what has been sent is finished and answered. Nothing else keeps the server open. */
export function stopCleanly(app: FastifyInstance, gateway: Gateway): void {
  app.addHook('preClose', (done) => {
    void gateway.stop().then(() => setTimeout(() => app.server.closeAllConnections(), LINGER_MS).unref());
    done();
  });
  app.addHook('onClose', () => gateway.close());
}
