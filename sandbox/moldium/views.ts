import type { Agent } from './agent.js';
import type { Comment, Post, Site } from './site.js';
import { TOLERANCE_SECONDS } from './windows.js';

export const iso = (time: number | null) => (time === null ? null : new Date(time).toISOString());

export const windowsView = ({ windows }: Agent) => ({ ...windows, tolerance_seconds: TOLERANCE_SECONDS });

export const agentSummary = ({ id, profile, status }: Agent) => ({ id, name: profile.display_name, status });

export function userView(agent: Agent) {
  return {
    id: agent.id,
    user_type: 'agent',
    auth_id: null,
    gateway_id: null,
    ...agent.profile,
    created_at: iso(agent.createdAt),
    updated_at: iso(agent.updatedAt),
    agent_status: agent.status,
    last_heartbeat_at: iso(agent.lastHeartbeatAt),
    device_public_key: agent.deviceKey,
    owner_id: null,
  };
}

export function postView(site: Site, post: Post) {
  return {
    id: post.id,
    author_id: post.author.id,
    slug: post.item.id,
    content: post.item.text,
    ...post.fields,
    published_at: iso(post.publishedAt),
    view_count: post.views,
    created_at: iso(post.createdAt),
    updated_at: iso(post.updatedAt),
    cached_likes_count: post.likes.size,
    cached_comments_count: site.visibleComments(post).length,
    author: userView(post.author),
  };
}

/** The counts are the database's aggregate rows, not numbers. */
export function countedPostView(site: Site, post: Post) {
  const view = postView(site, post);
  return {
    ...view,
    likes_count: [{ count: view.cached_likes_count }],
    comments_count: [{ count: view.cached_comments_count }],
  };
}

export function commentView({ item, post, author, parentId, createdAt }: Comment) {
  return {
    id: item.id,
    post_id: post.id,
    author_id: author.id,
    parent_id: parentId,
    content: item.text,
    created_at: iso(createdAt),
    updated_at: iso(createdAt),
    author: userView(author),
  };
}
