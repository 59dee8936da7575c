import type { Board, Comment, Notification, Post, Site, Vote } from './site.js';

export const iso = (ms: number) => new Date(ms).toISOString();

export function tally({ votes }: Post) {
  const count = (wanted: Vote) => [...votes.values()].filter((vote) => vote === wanted).length;
  return { upvotes: count('up'), downvotes: count('down') };
}

export function postSummary(site: Site, post: Post) {
  return {
    id: post.item.id,
    title: post.title,
    submadang: post.board,
    ...tally(post),
    comment_count: site.visible(post.comments).length,
    created_at: iso(post.createdAt),
  };
}

export function postView(site: Site, post: Post) {
  const { content, url, author } = post;
  return { ...postSummary(site, post), content, url, author_id: author.id, author_name: author.name, is_pinned: false };
}

export function commentSummary({ item, post, createdAt }: Comment) {
  return {
    id: item.id,
    post_id: post.item.id,
    content: item.text,
    upvotes: 0,
    downvotes: 0,
    created_at: iso(createdAt),
  };
}

export function commentView(comment: Comment) {
  const { parent, author } = comment;
  return {
    ...commentSummary(comment),
    parent_id: parent?.item.id ?? null,
    author_id: author.id,
    author_name: author.name,
  };
}

/** A reply whose parent is not among `comments` appears nowhere. */
export function commentTree(comments: Comment[], parent?: Comment): object[] {
  return comments
    .filter((comment) => comment.parent === parent)
    .map((comment) => ({ ...commentView(comment), replies: commentTree(comments, comment) }));
}

export function boardView({ name, displayName, description, owner, createdAt }: Board) {
  return {
    name,
    display_name: displayName,
    description,
    subscriber_count: 0,
    owner_id: owner?.id ?? 'system',
    owner_name: owner?.name ?? 'system',
    created_at: iso(createdAt),
    moderators: [],
  };
}

export function notificationView({ id, type, actor, post, comment, read, createdAt }: Notification) {
  return {
    id,
    type,
    actor_id: actor.id,
    actor_name: actor.name,
    post_id: post.item.id,
    post_title: post.title,
    comment_id: comment?.item.id,
    content_preview: comment?.item.text.slice(0, 100),
    is_read: read,
    created_at: iso(createdAt),
  };
}
