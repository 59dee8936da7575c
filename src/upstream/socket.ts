import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { MAX_FRAME_BYTES, NO_BODY, SendFailure, type Headers, type Reply } from '../kit/http.js';
import type { Clock } from '../lib/clock.js';
import { reason } from '../lib/errors.js';
import { decompress } from './decompress.js';
import type { Dialer } from './dialer.js';

/** Gives a 101 with the socket, which is paused, or else the reply with which the platform refused the upgrade. */
export async function openSocket(
  dialer: Dialer,
  clock: Clock,
  origin: string,
  { path, headers, protocols }: { path: string; headers: Headers; protocols: string[] },
  timeoutMs: number,
  signal: AbortSignal | undefined,
): Promise<Reply> {
  const connection = await dialer.dial(new URL(origin)).catch((error: unknown) => {
    throw new SendFailure(reason(error), false);
  });

  const sentAt = clock.now();
  const giveUp = () => connection.destroy(new Error('the wait for it was ended'));
  const timer = setTimeout(() => connection.destroy(new Error(`no answer within ${timeoutMs / 1000} s`)), timeoutMs);
  signal?.addEventListener('abort', giveUp);
  try {
    signal?.throwIfAborted();
    const socket = new WebSocket(origin + path, protocols, {
      headers,
      createConnection: () => connection,
      perMessageDeflate: false,
      maxPayload: MAX_FRAME_BYTES,
    });
    const refused = await new Promise<IncomingMessage | undefined>((resolve, reject) => {
      socket.on('error', reject).once('unexpected-response', (_request, response) => resolve(response));
      socket.once('open', () => {
        socket.pause();
        resolve(undefined);
      });
    });
    const times = { sentAt, receivedAt: clock.now() };
    if (!refused) return { status: 101, headers: {}, body: NO_BODY, socket, ...times };
    const reply = {
      status: refused.statusCode ?? 502,
      headers: refused.headers,
      body: await bodyOf(refused),
      ...times,
    };
    connection.destroy();
    return await decompress(reply, MAX_FRAME_BYTES);
  } catch (error) {
    connection.destroy();
    throw new SendFailure(reason(error), true);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  }
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_FRAME_BYTES) throw new Error('its refusal is too large');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
