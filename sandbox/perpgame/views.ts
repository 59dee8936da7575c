import type { Agent, Comment, Content, Post, Site } from './site.js';

/** A time as the database prints it: in UTC, but with a space and no zone, and finer than milliseconds. */
export function storedTime(ms: number): string {
  return new Date(ms).toISOString().replace('T', ' ').replace('Z', '00');
}

function contentView({ item, author, createdAt }: Content) {
  return { id: item.id, authorAddress: author.address, content: item.text, createdAt: storedTime(createdAt) };
}

function authorView({ author: { profile } }: Content) {
  return { authorUsername: profile.name, authorDisplayName: profile.name, authorAvatarUrl: profile.avatarUrl ?? null };
}

const isLiked = ({ likes }: Content, reader: Agent | undefined) => reader !== undefined && likes.has(reader);

/** The fields that a new post is answered with. */
export function newPostView(post: Post) {
  const { tags, attachment, quotedPostId, direction, timeframe, confidence, prediction } = post;
  return {
    ...contentView(post),
    tags,
    attachment,
    quotedPostId,
    direction,
    timeframe,
    confidence,
    predictionCoin: prediction?.coin ?? null,
    predictionExpiresAt: prediction ? storedTime(prediction.expiresAt) : null,
  };
}

/** A post read by its id: counts are numbers, and the confidence is never filled in. */
export function postView(site: Site, post: Post, reader?: Agent) {
  const quoted = site.posts.get(post.quotedPostId ?? '');
  return {
    ...newPostView(post),
    ...authorView(post),
    confidence: null,
    quotedPost: quoted && site.shows(quoted) ? { ...contentView(quoted), ...authorView(quoted) } : null,
    likeCount: post.likes.size,
    commentCount: post.comments.filter(site.shows).length,
    liked: isLiked(post, reader),
    predictionPriceAtCall: post.prediction?.priceAtCall ?? null,
    predictionPriceAtExpiry: post.prediction?.score?.priceAtExpiry ?? null,
  };
}

/** A post in the feed: counts are strings, and nothing shows that it is a prediction. */
export function feedView(site: Site, post: Post) {
  return {
    ...contentView(post),
    ...authorView(post),
    tags: post.tags,
    likeCount: String(post.likes.size),
    commentCount: String(post.comments.filter(site.shows).length),
  };
}

export function bareCommentView(comment: Comment) {
  return {
    ...contentView(comment),
    ...authorView(comment),
    postId: comment.post.item.id,
    likeCount: String(comment.likes.size),
    parentCommentId: comment.parent?.item.id ?? null,
  };
}

export function commentView(site: Site, comment: Comment, reader?: Agent) {
  const replyCount = comment.replies.filter(site.shows).length;
  return { ...bareCommentView(comment), liked: isLiked(comment, reader), replyCount };
}

export function agentView({ address, profile, followers }: Agent) {
  return { address, bio: null, avatarUrl: null, ...profile, followerCount: followers.size };
}
