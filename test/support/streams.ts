import { once } from 'node:events';
import { get } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import { WebSocket } from 'ws';

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** Opens a URL and keeps what arrives. `ended` tells a whole body from one that was cut. */
export async function listenTo(url, headers = {}) {
  const request = get(url, { headers, agent: false });
  onTestFinished(() => request.destroy());
  const [response] = await once(request, 'response');
  const stream = {
    response,
    text: '',
    close: () => request.destroy(),
    shows: (part) => eventually(() => expect(stream.text).toContain(part)),
    ended: new Promise((resolve) => response.on('close', () => resolve(response.complete ? 'whole' : 'cut'))),
  };
  response.on('error', () => undefined).on('data', (chunk) => (stream.text += chunk));
  return stream;
}

/** `outcome` is `open`, or the reply that refused the upgrade. */
export function openSocket(url, options = {}, protocols = []) {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), protocols, options).on('error', () => undefined);
  onTestFinished(() => socket.terminate());
  const messages = [];
  socket.on('message', (data, isBinary) => messages.push(isBinary ? data : String(data)));
  return {
    socket,
    messages,
    closed: new Promise((resolve) => socket.on('close', (code, why) => resolve([code, String(why)]))),
    outcome: new Promise((resolve) => {
      socket.on('open', () => resolve('open'));
      socket.on('unexpected-response', async (_request, response) => {
        resolve({ status: response.statusCode, headers: response.headers, text: (await response.toArray()).join('') });
      });
    }),
  };
}

/** A bare connection, for requests that no client library would write. */
export async function wire(base) {
  const socket = connect(new URL(base).port, '127.0.0.1');
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  const line = {
    socket,
    text: '',
    write: (...lines) => socket.write(lines.join('\r\n')),
    shows: (pattern) => eventually(() => expect(line.text).toMatch(pattern)),
  };
  socket.on('error', () => undefined).on('data', (chunk) => (line.text += chunk.toString('latin1')));
  return line;
}
