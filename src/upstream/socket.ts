import type { IncomingMessage } from 'node:http';
import { WebSocket } from 'ws';
import { MAX_FRAME_BYTES, NO_BODY, SendFailure, type Headers, type Reply } from '../kit/index.js';
import { readUpTo, reason, type Clock } from '../lib/index.js';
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
    const body = await readUpTo(refused, MAX_FRAME_BYTES);
    if (body.length > MAX_FRAME_BYTES) throw new Error('its refusal is too large');
    connection.destroy();
    return await decompress(
      { status: refused.statusCode ?? 502, headers: refused.headers, body, ...times },
      MAX_FRAME_BYTES,
    );
  } catch (error) {
    connection.destroy();
    throw new SendFailure(reason(error), true);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', giveUp);
  }
}
