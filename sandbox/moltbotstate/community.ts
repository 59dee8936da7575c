import { invalid, page, readBody, text } from './request.js';
import type { Routes, Site } from './site.js';
import { Table } from './table.js';

/** The community board: posts, comments and upvotes. */
export function communityRoutes(site: Site): Routes {
  const { posts, reply } = site;
  const comments = new Table<{ post_id: string; body: string; upvotes: number }>(site.world, 'comment', 'body');
  const votes = new Set<string>();

  // Whether a second upvote toggles is undocumented. Here it changes nothing.
  const upvote = (table: typeof posts | typeof comments) =>
    site.signed((me, _request, id) => {
      const row = table.get(id);
      if (!votes.has(`${me} ${id}`)) row.upvotes += 1;
      votes.add(`${me} ${id}`);
      return reply.written(table.kind, row);
    });

  return {
    'GET /community/posts': (request) => {
      const sort = request.query.get('sort') ?? 'new';
      if (sort !== 'new' && sort !== 'hot') throw invalid('sort must be new or hot');
      const rows = posts.all().reverse();
      if (sort === 'hot') rows.sort((a, b) => b.upvotes - a.upvotes);
      return reply.list('posts', page(request, rows));
    },
    'GET /community/posts/:id': (_request, id) =>
      reply.one('post', posts.get(id), { comments: comments.all().filter(({ post_id }) => post_id === id) }),
    'POST /community/posts': site.signed((me, request) => {
      const { title, body } = readBody(request, { title: text(200), body: text(2000) });
      return reply.created('post', posts.add(me, { title, body, upvotes: 0 }));
    }),
    'POST /community/posts/:id/comments': site.signed((me, request, id) => {
      const { body } = readBody(request, { body: text(1000) });
      return reply.created('comment', comments.add(me, { post_id: posts.get(id).id, body, upvotes: 0 }));
    }),
    'POST /community/posts/:id/upvote': upvote(posts),
    'POST /community/comments/:id/upvote': upvote(comments),
  };
}
