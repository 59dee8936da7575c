import { LRUCache } from 'lru-cache';
import type { Handler } from '../kit/router.js';
import type { SimReply } from '../kit/simulator.js';
import type { Site } from './site.js';

const FRESH_MS = 15_000;
const THREAD_READ = /^(GET|HEAD) \/api\/v1\/threads\/[^/]+\/*$/;

/** A shared cache in front of the server. It keys on the full URL, so only a new query string gets past it. */
export function withThreadCache({ world, settings }: Site, origin: Handler): Handler {
  const copies = new LRUCache<string, { reply: SimReply; at: number }>({ max: 1000 });

  return async (request) => {
    if (!settings.cache || !THREAD_READ.test(`${request.method} ${request.path}`)) return origin(request);
    const copy = copies.get(request.url);
    if (copy && world.now() - copy.at < FRESH_MS) {
      const age = Math.max(0, Math.floor((world.now() - copy.at) / 1000));
      return { ...copy.reply, headers: { ...copy.reply.headers, age: String(age) } };
    }
    const reply = await origin(request);
    if (reply.status === 200) copies.set(request.url, { reply, at: world.now() });
    return reply;
  };
}
