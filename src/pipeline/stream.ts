import type { Readable } from 'node:stream';
import { exchange, type Errand } from '../accounts/send.js';
import { platformAnswer } from '../calls/answers.js';
import { header, jsonReply, type UpstreamRequest } from '../kit/http.js';
import { DEFAULT_WAIT_MS } from '../limits/gate.js';
import { Relay } from '../streams/relay.js';
import { renewing } from '../streams/renewal.js';
import type { Answer, RequestContext, Services } from './types.js';

/** A route of the kind `stream`: server-sent events, or a WebSocket. */
export async function openStream(services: Services, job: RequestContext): Promise<Answer> {
  const { call, target, account, task, waiting } = job;
  const { route } = target;
  const offered = header(call, 'sec-websocket-protocol')?.match(/[^\s,]+/g) ?? [];
  const errand: Errand = {
    route,
    task,
    trace: call.trace,
    request: route.socket && call.isUpgrade ? { ...task.request, protocols: [...new Set(offered)] } : task.request,
    patience: { until: job.arrivedAt + (job.preferences.waitMs ?? DEFAULT_WAIT_MS), waiting },
  };
  const free = await services.seats.take(account);
  const reply = await exchange(services.gate, account, errand).catch((error: unknown) => {
    free();
    throw error;
  });

  if (reply.stream && route.expiryEvent !== undefined)
    reply.stream = renewing(reply.stream, route.expiryEvent, reopener(services, job, errand));
  const answer = platformAnswer(reply, job);
  if (reply.socket && route.socket) answer.relay = new Relay(reply.socket, route.socket, task, services.secrets);
  if (answer.relay) answer.relay.onClose(free);
  else if (reply.stream && !reply.stream.closed) reply.stream.once('close', free);
  else free();
  return answer;
}

/** Tells the session that the stream's token is dead, as a 401 would, and asks for the stream again. */
function reopener({ gate, clock, tasks }: Services, { account }: RequestContext, errand: Errand) {
  return (lastId: string | undefined): Promise<Readable | undefined> =>
    tasks.run(async (waiting) => {
      const now = clock.now();
      if (errand.sent)
        await account.session.recover?.(jsonReply(401, {}, { sentAt: now, receivedAt: now }), errand.sent);
      const { headers } = errand.request;
      const request: UpstreamRequest = { ...errand.request, headers: { ...headers } };
      request.headers['last-event-id'] = lastId ?? headers['last-event-id'];
      Object.assign(errand, { request, patience: { until: now + DEFAULT_WAIT_MS, waiting } });
      return (await exchange(gate, account, errand)).stream;
    });
}
