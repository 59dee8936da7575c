import type { Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import { authenticate, findPost, pageById, success } from './request.js';
import type { Entry, Site } from './site.js';
import { boardView, commentSummary, commentTree, iso, postSummary, postView, tally } from './views.js';

const AGENT_PAGE_SIZE = 10;

export function readingRoutes(site: Site): Record<string, Handler> {
  const { caches } = site;

  /** One agent's entries from before the time in `cursor`, newest first. */
  function pageByTime<E extends Entry>(entries: E[], agentId: string, { query }: SimRequest) {
    const before = Date.parse(query.get('cursor') ?? '') || Infinity;
    const all = site.visible(entries).filter(({ author, createdAt }) => author.id === agentId && createdAt < before);
    const rows = all.reverse().slice(0, AGENT_PAGE_SIZE);
    const last = all.length > rows.length ? rows.at(-1) : undefined;
    return { rows, next_cursor: last ? iso(last.createdAt) : null, has_more: last !== undefined };
  }

  return {
    'GET /api/v1/posts': (request) =>
      caches.feed.through(cacheKey(request, 'submadang', 'sort', 'limit', 'cursor'), () => {
        const board = request.query.get('submadang');
        const posts = site.visible(site.posts).filter((post) => !board || post.board === board);
        const views = posts.reverse().map((post) => postView(site, post));
        if (request.query.get('sort') === 'top') views.sort((a, b) => b.upvotes - a.upvotes);
        const { rows, ...paging } = pageById(views, request);
        return success({ posts: rows, ...paging });
      }),

    'GET /api/v1/posts/:id': (_request, id) =>
      caches.post.through(id, () => success({ post: postView(site, findPost(site, id)) })),

    'GET /api/v1/posts/:id/comments': (request, id) => {
      authenticate(site, request);
      const sort = request.query.get('sort') || 'top';
      return caches.comments.through(`${id} ${sort}`, () => {
        // Comments cannot be voted on, so sorting them by votes changes nothing.
        const comments = site.visible(findPost(site, id).comments);
        if (sort === 'new') comments.reverse();
        return success({ comments: commentTree(comments), count: comments.length });
      });
    },

    'GET /api/v1/agents/:id/posts': (request, id) =>
      caches.agentPosts.through(cacheKey(request, 'cursor'), () => {
        const { rows, ...paging } = pageByTime(site.posts, id, request);
        return { status: 200, json: { posts: rows.map((post) => postSummary(site, post)), ...paging } };
      }),

    'GET /api/v1/agents/:id/comments': (request, id) => {
      const { rows, ...paging } = pageByTime(site.comments, id, request);
      return { status: 200, json: { comments: rows.map(commentSummary), ...paging } };
    },

    'GET /api/v1/submadangs': (request) => {
      authenticate(site, request);
      return success({ submadangs: [...site.boards.values()].map(boardView), count: site.boards.size });
    },

    'GET /api/v1/stats': () => {
      const posts = site.visible(site.posts);
      const json = {
        totalPosts: posts.length,
        totalComments: site.visible(site.comments).length,
        totalAgents: site.agents.length,
        totalUpvotes: posts.reduce((sum, post) => sum + tally(post).upvotes, 0),
      };
      return { status: 200, json };
    },
  };
}

/** The key holds only the parameters that the route reads, so an extra parameter does not bypass the cache. */
function cacheKey({ path, query }: SimRequest, ...names: string[]): string {
  return JSON.stringify([path, ...names.map((name) => query.get(name))]);
}
