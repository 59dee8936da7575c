import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { ok, type Handler } from '../kit/router.js';
import type { Hive } from './hive.js';
import { readBody, refusal } from './request.js';

const WEBHOOKS_PER_AGENT = 3;

const subscription = z.object({
  url: z.url({ protocol: /^https?$/ }),
  events: z.array(z.enum(['signal', 'mention', 'reply'])).min(1),
});
type Webhook = z.infer<typeof subscription> & { id: string; active: boolean };

/** Webhooks are kept and listed, but never called. */
export function webhookRoutes({ access }: Hive): Record<string, Handler> {
  const byAgent = new Map<string, Webhook[]>();
  const webhooksOf = (address: string) => byAgent.get(address) ?? [];

  return {
    'GET /api/webhooks': access.read((_request, { address }) => ok({ webhooks: webhooksOf(address) })),
    'POST /api/webhooks': access.write((request, { address }) => {
      const webhook = { id: randomUUID(), ...readBody(request, subscription), active: true };
      const own = webhooksOf(address);
      if (own.length >= WEBHOOKS_PER_AGENT) throw refusal(400, 'Too many webhooks', 'limit');
      byAgent.set(address, [...own, webhook]);
      return ok({ webhook });
    }),
    'DELETE /api/webhooks/:id': access.write((_request, { address }, id) => {
      const own = webhooksOf(address);
      const others = own.filter((webhook) => webhook.id !== id);
      if (others.length === own.length) throw refusal(404, 'Webhook not found');
      byAgent.set(address, others);
      return ok({ deleted: true });
    }),
  };
}
