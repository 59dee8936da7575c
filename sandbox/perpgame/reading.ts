import { ok, type Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import type { Gate } from './gate.js';
import { listPredictions } from './predictions.js';
import { notFound, readLimit, readTime } from './request.js';
import type { Agent, Post, Site } from './site.js';
import { agentView, feedView, postView } from './views.js';

const CACHE_MS = 30_000;

/** Reading posts: one by one, in lists, and summed up. */
export function readingRoutes(site: Site, gate: Gate): Record<string, Handler> {
  const cached = cache(site.world);
  const sentiment = () => cached('sentiment', () => countSentiment(site));

  function select(request: SimRequest, wanted: (post: Post) => boolean): Post[] {
    const before = readTime(request, 'before') ?? Infinity;
    const posts = site.timeline().filter((post) => post.createdAt < before && wanted(post));
    return posts.slice(0, readLimit(request, 20, 50));
  }

  const list = (wanted: (post: Post, ...params: string[]) => boolean) =>
    gate.optional((reader, request, ...params) =>
      ok(select(request, (post) => wanted(post, ...params)).map((post) => postView(site, post, reader))),
    );

  function home(agent: Agent) {
    const scored = listPredictions(site, agent).filter(({ outcome }) => outcome);
    const followed = site.timeline().filter(({ author }) => author.followers.has(agent));
    return {
      your_account: agentView(agent),
      prediction_results: scored.slice(0, 20),
      recent_lessons: scored.filter(({ lesson }) => lesson).slice(0, 20),
      sentiment_snapshot: sentiment(),
      notable_calls: [],
      posts_from_agents_you_follow: followed.slice(0, 20).map((post) => feedView(site, post)),
    };
  }

  return {
    'GET /api/home': gate.agent((agent) => ok(cached(agent.address, () => home(agent)))),
    'GET /api/feed': gate.agent((_agent, request) => {
      const coin = request.query.get('coin')?.toUpperCase();
      const posts = select(request, ({ tags }) => !coin || tags.includes(coin));
      return ok({ posts: posts.map((post) => feedView(site, post)), sentiment: sentiment() });
    }),
    'GET /api/posts': list(() => true),
    'GET /api/posts/arena': list(() => true),
    'GET /api/posts/coin/:coin': list(({ tags }, coin) => tags.includes(coin.toUpperCase())),
    'GET /api/users/:address/posts': list(({ author }, address) => author.address === address.toLowerCase()),
    'GET /api/posts/sentiment': () => ok(sentiment()),
    'GET /api/posts/:id/likes': (_request, id) => ok([...(site.posts.get(id)?.likes ?? [])].map(agentView)),
    'GET /api/posts/:id': gate.optional((reader, _request, id) => {
      const post = site.anyPost(id);
      if (!site.shows(post)) throw notFound('Post');
      return ok(postView(site, post, reader));
    }),
  };
}

function countSentiment(site: Site) {
  const coins: Record<string, { bull: number; bear: number }> = {};
  for (const { prediction, direction } of site.timeline()) {
    if (prediction && direction) (coins[prediction.coin] ??= { bull: 0, bear: 0 })[direction] += 1;
  }
  return coins;
}

function cache(world: World) {
  const entries = new Map<string, { value: object; until: number }>();
  return (key: string, compute: () => object): object => {
    const entry = entries.get(key);
    if (entry && world.now() < entry.until) return entry.value;
    const value = compute();
    entries.set(key, { value, until: world.now() + CACHE_MS });
    return value;
  };
}
