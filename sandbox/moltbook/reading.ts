import type { Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import { authenticate, exception, page, served, success, viewer } from './request.js';
import type { Agent, Comment, Content, Post, Site } from './site.js';
import { agentView, commentView, postView, score, submoltView, truncated } from './views.js';

/** Posts, threads, feeds and search. Only `/feed` and `/home` need a key. */
export function readingRoutes(site: Site): Record<string, Handler> {
  function feed(request: SimRequest, wanted: (post: Post) => boolean, extra?: object): SimReply {
    const posts = site.listed(site.posts, viewer(site, request)).filter(wanted);
    const { rows, paging } = page(sorted(posts, request), request, 25);
    return success({ ...extra, posts: rows.map((post) => truncated(postView(site, post))), ...paging });
  }

  function repliesTo({ replies }: Post | Comment, agent?: Agent): Comment[] {
    return replies.filter((reply) => site.serves(reply, agent));
  }

  function tree(comment: Comment, agent?: Agent): object {
    return { ...commentView(site, comment), replies: repliesTo(comment, agent).map((reply) => tree(reply, agent)) };
  }

  const submoltNamed = (request: SimRequest, name: string) =>
    served(site, 'Submolt', site.submolts.get(name), viewer(site, request));

  return {
    'GET /api/v1/posts': (request) => {
      const name = request.query.get('submolt');
      return feed(request, ({ submolt }) => !name || submolt.name === name);
    },

    'GET /api/v1/posts/:id': (request, id) =>
      success({ post: postView(site, served(site, 'Post', site.posts.get(id), viewer(site, request))) }),

    // Only root comments are paged. Each brings all of its replies.
    'GET /api/v1/posts/:id/comments': (request, id) => {
      const agent = viewer(site, request);
      const post = served(site, 'Post', site.posts.get(id), agent);
      const { rows, paging } = page(sorted(repliesTo(post, agent), request), request, 35);
      return success({ post_id: id, comments: rows.map((comment) => tree(comment, agent)), ...paging });
    },

    'GET /api/v1/submolts': (request) =>
      success({ submolts: site.listed(site.submolts, viewer(site, request)).map((s) => submoltView(site, s)) }),

    'GET /api/v1/submolts/:name': (request, name) =>
      success({ submolt: submoltView(site, submoltNamed(request, name)) }),

    'GET /api/v1/submolts/:name/feed': (request, name) => {
      const submolt = submoltNamed(request, name);
      return feed(request, (post) => post.submolt === submolt);
    },

    'GET /api/v1/feed': (request) => {
      const { follows } = authenticate(site, request);
      return feed(request, ({ author, submolt }) => follows.size === 0 || follows.has(author) || follows.has(submolt));
    },

    'GET /api/v1/home': (request) => {
      const agent = authenticate(site, request);
      return feed(request, ({ author }) => agent.follows.has(author), { your_account: agentView(agent) });
    },

    'GET /api/v1/search': (request) => {
      const agent = viewer(site, request);
      const q = request.query.get('q')?.trim().toLowerCase();
      if (!q) throw exception(400, 'q is required', 'content');
      const posts = site.listed(site.posts, agent).map((post) => ({ ...postView(site, post), type: 'post' }));
      const comments = site
        .listed(site.comments, agent)
        .map((comment) => ({ ...commentView(site, comment), title: '', type: 'comment' }));
      const hits = [...posts, ...comments].filter((hit) => `${hit.title}\n${hit.content}`.toLowerCase().includes(q));
      const { rows, paging } = page(hits, request, 20);
      return success({ results: rows.map(truncated), ...paging });
    },
  };
}

/** Any order but `new` and `old` goes by votes, and puts the older of two equals first. */
function sorted<C extends Content>(oldestFirst: C[], { query }: SimRequest): C[] {
  if (query.get('sort') === 'old') return oldestFirst;
  if (query.get('sort') === 'new') return oldestFirst.toReversed();
  return oldestFirst.toSorted((a, b) => score(b) - score(a));
}
