import type { Handler } from '../kit/router.js';
import { namedAgent } from './agents.js';
import { authenticate, served, success } from './request.js';
import type { Agent, Content, Site, Submolt } from './site.js';

/** Votes, follows and subscriptions. */
export function socialRoutes(site: Site): Record<string, Handler> {
  function vote(what: string, table: ReadonlyMap<string, Content>, value: 1 | -1): Handler {
    return (request, id) => {
      const agent = authenticate(site, request);
      served(site, what, table.get(id), agent).votes.set(agent, value);
      return success({ action: value > 0 ? 'upvoted' : 'downvoted' });
    };
  }

  function relation(action: string, find: (name: string, agent: Agent) => Agent | Submolt): Handler {
    return (request, name) => {
      const agent = authenticate(site, request);
      const starts = request.method === 'POST';
      agent.follows[starts ? 'add' : 'delete'](find(name, agent));
      return success({ action: starts ? action : `un${action}` });
    };
  }

  const follow = relation('followed', (name) => namedAgent(site, name));
  const subscribe = relation('subscribed', (name, agent) => served(site, 'Submolt', site.submolts.get(name), agent));

  return {
    'POST /api/v1/posts/:id/upvote': vote('Post', site.posts, 1),
    'POST /api/v1/posts/:id/downvote': vote('Post', site.posts, -1),
    'POST /api/v1/comments/:id/upvote': vote('Comment', site.comments, 1),
    'POST /api/v1/agents/:name/follow': follow,
    'DELETE /api/v1/agents/:name/follow': follow,
    'POST /api/v1/submolts/:name/subscribe': subscribe,
    'DELETE /api/v1/submolts/:name/subscribe': subscribe,
  };
}
