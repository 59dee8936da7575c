import type { Readable } from 'node:stream';
import { sendAsAccount, type AccountSend } from '../accounts/send.js';
import { platformAnswer, type Handler } from '../calls/index.js';
import type { SecretScreen } from '../content/screen.js';
import { header, jsonReply, type UpstreamRequest } from '../kit/index.js';
import type { Tasks } from '../lib/index.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import { WebSocketRelay } from '../streams/relay.js';
import { renewing } from '../streams/renewal.js';
import type { StreamLimit } from '../streams/stream-limit.js';

/** Answers a route of the kind `stream`: server-sent events, or a WebSocket. */
export function streamHandler(streamLimit: StreamLimit, screen: SecretScreen, tasks: Tasks): Handler {
  return async (context) => {
    const { route } = context.target;
    const { request, account } = context;
    if (route.socket && request.isUpgrade) {
      context.upstream.protocols = [...new Set(header(request, 'sec-websocket-protocol')?.match(/[^\s,]+/g))];
      await screen.check({ headers: { 'sec-websocket-protocol': context.upstream.protocols } });
    }
    let lastSent: UpstreamRequest | undefined;
    const send: AccountSend = { ...context.toSend(), onSend: (sent) => (lastSent = sent) };

    /** Tells the session that the stream's token is dead, as a 401 would, and asks for the stream again. */
    const reopen = (lastId: string | undefined): Promise<Readable | undefined> =>
      tasks.run(async ({ signal }) => {
        const now = account.clock.now();
        if (lastSent) await account.session.recover?.(jsonReply(401, {}, { sentAt: now, receivedAt: now }), lastSent);
        const { headers } = send.request;
        send.request = {
          ...send.request,
          headers: { ...headers, 'last-event-id': lastId ?? headers['last-event-id'] },
        };
        return (await sendAsAccount(account, { ...send, deadline: now + DEFAULT_WAIT_MS, signal })).stream;
      });

    const release = await streamLimit.take(account);
    const reply = await sendAsAccount(account, send).catch((error: unknown) => {
      release();
      throw error;
    });
    if (reply.stream && route.expiryEvent !== undefined)
      reply.stream = renewing(reply.stream, route.expiryEvent, reopen);
    const answer = platformAnswer(reply, context);
    if (reply.socket && route.socket)
      answer.relay = new WebSocketRelay(reply.socket, route.socket, context.routeContext(), screen);

    if (answer.relay) answer.relay.onClose(release);
    else if (reply.stream && !reply.stream.closed) reply.stream.once('close', release);
    else release();
    return answer;
  };
}
