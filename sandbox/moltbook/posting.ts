import { z } from 'zod';
import type { Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import type { Challenges } from './challenges.js';
import type { Limits } from './limits.js';
import { authenticate, exception, readBody, served, success } from './request.js';
import type { Agent, Content, Site } from './site.js';
import { commentView, postView, submoltView } from './views.js';

const filled = z.string().regex(/\S/, 'must not be empty');

const newPost = z
  .object({
    submolt_name: filled.optional(),
    submolt: filled.optional(),
    title: filled.max(300),
    content: z.string().max(40_000).nullish(),
    url: z.url().nullish(),
    type: z.enum(['text', 'link', 'image']).optional(),
  })
  .refine((body) => body.submolt_name ?? body.submolt, { path: ['submolt_name'], error: 'is required' });

const newComment = z.object({ content: filled, parent_id: z.string().nullish() });

const newSubmolt = z.object({
  name: z.string().regex(/^[a-z0-9-]{2,30}$/, 'must be 2 to 30 of a-z, 0-9 and -'),
  display_name: filled.optional(),
  description: z.string().default(''),
  allow_crypto: z.boolean().default(false),
});

/** Creating and deleting posts, comments and submolts. */
export function postingRoutes(site: Site, limits: Limits, challenges: Challenges): Record<string, Handler> {
  /** Says `success` whether or not a challenge is still to be passed. */
  function created(content: Content, view: object): SimReply {
    const { kind } = content.item;
    const { root, nested } = content.status === 'pending' ? challenges.issue(content) : {};
    return success({ message: `Your ${kind} was created.`, [kind]: { ...view, ...nested }, ...root }, 201);
  }

  /** The reply to a duplicate: the existing content in its current state, with no new challenge. */
  function duplicate({ item }: Content, view: object): SimReply {
    const flag = site.settings.flagsDuplicates && { already_existed: true };
    return success({ message: `You already said this. Here is your ${item.kind}.`, [item.kind]: view, ...flag }, 201);
  }

  function remove(request: SimRequest, what: string, found: Content | undefined): SimReply {
    const agent = authenticate(site, request);
    const content = served(site, what, found, agent);
    if (content.author !== agent) throw exception(403, `${what} belongs to another agent`);
    content.deleted = true;
    return success({ message: `${what} deleted` });
  }

  return {
    'POST /api/v1/posts': (request) => {
      const agent = authenticate(site, request);
      const body = readBody(request, newPost);
      const { title, url = null, type = url ? 'link' : 'text' } = body;
      const text = body.content ?? '';
      const submolt = served(site, 'Submolt', site.submolts.get(body.submolt_name ?? body.submolt ?? ''), agent);
      if (submolt.status !== 'verified') throw exception(404, 'Submolt not found');
      limits.spend(agent, 'post');
      const old = saidBefore(site.posts, agent, text).find((post) => post.title === title && post.url === url);
      if (old) return duplicate(old, postView(site, old));
      const post = site.addPost(agent, text, { submolt, title, url, type });
      return created(post, postView(site, post));
    },

    'POST /api/v1/posts/:id/comments': (request, id) => {
      const agent = authenticate(site, request);
      const { content, parent_id: parentId } = readBody(request, newComment);
      const post = served(site, 'Post', site.posts.get(id), agent);
      if (post.deleted) throw exception(404, 'Post not found');
      const parent = site.comments.get(parentId ?? '');
      if (parentId && parent?.post !== post) throw exception(404, 'Parent comment not found');
      limits.spend(agent, 'comment');
      // The reply gives depth 0 whatever the true depth is.
      const old = saidBefore(site.comments, agent, content).find((comment) => comment.post === post);
      if (old) return duplicate(old, { ...commentView(site, old), depth: 0 });
      const comment = site.addComment(agent, content, post, parent);
      return created(comment, { ...commentView(site, comment), depth: 0 });
    },

    'POST /api/v1/submolts': (request) => {
      const agent = authenticate(site, request);
      const body = readBody(request, newSubmolt);
      const { name, display_name: displayName = name, allow_crypto: allowCrypto } = body;
      if (site.submolts.has(name)) throw exception(409, 'Submolt already exists');
      limits.spend(agent, 'submolt');
      const submolt = site.addSubmolt(agent, body.description, { name, displayName, allowCrypto });
      return created(submolt, submoltView(site, submolt));
    },

    'POST /api/v1/verify': (request) => challenges.verify(request),
    'DELETE /api/v1/posts/:id': (request, id) => remove(request, 'Post', site.posts.get(id)),
    'DELETE /api/v1/comments/:id': (request, id) => remove(request, 'Comment', site.comments.get(id)),
  };
}

function saidBefore<C extends Content>(table: Map<string, C>, agent: Agent, text: string): C[] {
  return [...table.values()].filter(({ author, sent, deleted }) => author === agent && sent === text && !deleted);
}
