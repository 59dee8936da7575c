import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const queues = new WeakMap<Socket, Set<ServerResponse>>();

/** For a response that waits behind another. Node never closes it if the connection goes first, so all it holds would leak. */
export function closeWithConnection(response: ServerResponse, socket: Socket): void {
  const queue = queues.get(socket) ?? watch(socket);
  queue.add(response);
  response.once('socket', () => queue.delete(response));
}

function watch(socket: Socket): Set<ServerResponse> {
  const queue = new Set<ServerResponse>();
  queues.set(socket, queue);
  socket.once('close', () => {
    for (const response of queue) response.destroy().emit('close');
  });
  return queue;
}
