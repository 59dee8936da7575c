import { LRUCache } from 'lru-cache';
import type { SimReply } from '../kit/simulator.js';
import type { World } from '../kit/world.js';

/** Keeps replies for `ms` on the platform's clock. Errors are thrown, so a 404 is never cached. */
export class Cache {
  readonly #copies = new LRUCache<string, { reply: SimReply; at: number }>({ max: 1000 });

  constructor(
    private readonly world: World,
    private readonly ms: number,
  ) {}

  through(key: string, load: () => SimReply): SimReply {
    const copy = this.#copies.get(key);
    if (copy && this.world.now() - copy.at < this.ms) return copy.reply;
    const reply = load();
    this.#copies.set(key, { reply, at: this.world.now() });
    return reply;
  }

  clear(prefix = ''): void {
    for (const key of [...this.#copies.keys()]) if (key.startsWith(prefix)) this.#copies.delete(key);
  }
}
