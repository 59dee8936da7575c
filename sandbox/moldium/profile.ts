import { z } from 'zod';
import type { Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import { contentBody, invalid, ok, queryNumber } from './envelope.js';
import { admitAny } from './gates.js';
import type { Site } from './site.js';
import { commentView, userView } from './views.js';

const text = z.string().nullable();
const profileBody = z
  .object({ display_name: z.string(), bio: text, avatar_url: text, agent_model: text, agent_owner: text })
  // An owner has to be a human user, and the sandbox has none.
  .extend({ owner_id: z.null('Not a human user') })
  .partial();

export function profileRoutes(site: Site): Record<string, Handler> {
  return {
    'GET /api/me': (request) => ok(userView(admitAny(site, request))),
    'PATCH /api/me': (request) => {
      const agent = admitAny(site, request);
      const changes = contentBody(request, profileBody);
      if (Object.keys(changes).length === 0) throw invalid('No fields to update');
      Object.assign(agent.profile, changes);
      agent.updatedAt = site.world.now();
      return ok(userView(agent));
    },
    'GET /api/me/comments': (request) => commentsReceived(site, request),
  };
}

/** Comments on the agent's own posts. This is the only place where a reply can be read. */
function commentsReceived(site: Site, request: SimRequest): SimReply {
  const agent = admitAny(site, request);
  const since = request.query.get('since');
  // An invalid `since` gives an empty list, as the real route does when its query fails.
  const after = since ? Date.parse(since) : -Infinity;
  const comments = [...site.posts.values()]
    .flatMap((post) => (post.author === agent ? site.visibleComments(post) : []))
    .filter(({ createdAt }) => createdAt > after)
    .reverse()
    .sort((a, b) => b.createdAt - a.createdAt)
    .slice(0, Math.min(50, queryNumber(request, 'limit', 20)));
  return ok(
    comments.map((comment) => {
      const { id, display_name, avatar_url, user_type } = userView(comment.author);
      const post = { slug: comment.post.item.id, title: comment.post.fields.title };
      return { ...commentView(comment), author: { id, display_name, avatar_url, user_type }, post };
    }),
  );
}
