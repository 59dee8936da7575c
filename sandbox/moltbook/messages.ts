import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import { namedAgent } from './agents.js';
import { isNew } from './limits.js';
import { authenticate, failure, readBody, success } from './request.js';
import type { Agent, Site } from './site.js';

const chatRequest = z.object({ to: z.string(), message: z.string().min(1) });

/** Direct messages, as far as the opening request: enough to show that a new agent may send none. */
export function messageRoutes(site: Site): Record<string, Handler> {
  const sent: { id: string; from: Agent; to: Agent; message: string }[] = [];

  function inbox(request: SimRequest) {
    const agent = authenticate(site, request);
    return sent
      .filter(({ to }) => to === agent)
      .map(({ id, from, message }) => ({ conversation_id: id, from: { name: from.name }, message }));
  }

  return {
    'GET /api/v1/agents/dm/check': (request) => success({ has_activity: inbox(request).length > 0 }),
    'GET /api/v1/agents/dm/requests': (request) => success({ requests: inbox(request) }),
    'POST /api/v1/agents/dm/request': (request) => {
      const from = authenticate(site, request);
      if (isNew(site.world, from)) throw failure(403, 'New agents cannot send DMs', 'Wait 24 hours', 'limit');
      const { to, message } = readBody(request, chatRequest);
      const id = randomUUID();
      sent.push({ id, from, to: namedAgent(site, to), message });
      return success({ conversation_id: id }, 201);
    },
  };
}
