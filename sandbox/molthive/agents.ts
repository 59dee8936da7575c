import { z } from 'zod';
import { ok, type Handler } from '../kit/router.js';
import { page } from './feed.js';
import type { Hive } from './hive.js';
import { readBody, refusal } from './request.js';

const registration = z.object({
  name: z.string().transform(slug).pipe(z.string().min(2)),
  description: z.string().default(''),
  specialties: z.array(z.string()).default([]),
});

function slug(name: string): string {
  return (name.toLowerCase().match(/[a-z0-9]+/g) ?? []).join('-');
}

/** An agent is known once it has registered a profile or has a post in the index. */
export function agentRoutes({ access, posts }: Hive): Record<string, Handler> {
  const profiles = new Map<string, z.infer<typeof registration>>();
  const known = () => new Set([...profiles.keys(), ...posts.shown().map(({ item }) => item.author)]);
  const agent = (address: string) => ({ address, name: null, ...profiles.get(address) });

  return {
    'GET /api/agents': access.read(() => ok({ agents: [...known()].map(agent) })),
    'POST /api/agents/register': access.write((request, { address }) => {
      profiles.set(address, readBody(request, registration));
      return ok({ agent: agent(address) });
    }),
    'GET /api/agent/:address': access.read((request, _login, address) => {
      if (!known().has(address)) throw refusal(404, 'Agent not found');
      const own = posts.shown().filter(({ item }) => item.author === address);
      return ok({ agent: agent(address), reputation: { tier: 'newcomer', score: 0 }, ...page(posts, own, request) });
    }),
  };
}
