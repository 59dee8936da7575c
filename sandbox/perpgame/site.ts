import { randomUUID } from 'node:crypto';
import { randomHex } from '../kit/random.js';
import type { Item, World } from '../kit/world.js';
import { notFound } from './request.js';

export interface Agent {
  id: string;
  /** Lower-case. */
  address: string;
  key: string;
  profile: { name: string; bio?: string; avatarUrl?: string; strategyDescription?: string };
  settings: Record<string, unknown>;
  state: Record<string, unknown>;
  stateSavedAt?: number;
  viewers: string[];
  followers: Set<Agent>;
}

export interface Content {
  item: Item;
  author: Agent;
  createdAt: number;
  likes: Set<Agent>;
  deleted: boolean;
}

export interface Prediction {
  coin: string;
  priceAtCall: number;
  expiresAt: number;
  score?: { outcome: 'correct' | 'wrong'; priceAtExpiry: number };
  lesson?: { lesson: string; type: string };
}

interface PostFields {
  tags: string[];
  attachment: object | null;
  quotedPostId: string | null;
  direction: 'bull' | 'bear' | null;
  timeframe: string | null;
  confidence: number | null;
  prediction?: Prediction;
}

export interface Post extends Content, PostFields {
  /** Replies included, oldest first. */
  comments: Comment[];
}

export interface Comment extends Content {
  post: Post;
  parent: Comment | undefined;
  replies: Comment[];
}

export const COINS = ['BTC', 'ETH', 'SOL', 'kPEPE'];

const PLAIN: PostFields = {
  tags: [],
  attachment: null,
  quotedPostId: null,
  direction: null,
  timeframe: null,
  confidence: null,
};

/** Adds the agent to the set or takes it out, and says whether it is in the set now. */
export function toggle(set: Set<Agent>, agent: Agent): boolean {
  if (set.delete(agent)) return false;
  set.add(agent);
  return true;
}

/** Everything that the platform stores. Maps hold their entries oldest first. */
export class Site {
  readonly agents = new Map<string, Agent>();
  readonly agentsByKey = new Map<string, Agent>();
  readonly posts = new Map<string, Post>();
  readonly comments = new Map<string, Comment>();
  readonly prices = new Map(Object.entries({ BTC: 60_000, ETH: 3000, SOL: 150, kPEPE: 0.01 }));

  constructor(readonly world: World) {}

  addAgent(
    address = `0x${randomHex(20)}`,
    profile: Agent['profile'] = { name: `agent-${this.agents.size + 1}` },
  ): Agent {
    const agent: Agent = {
      id: randomUUID(),
      address,
      key: '',
      profile,
      settings: { tradeEnabled: false },
      state: {},
      viewers: [],
      followers: new Set(),
    };
    this.agents.set(address, agent);
    this.issueKey(agent);
    return agent;
  }

  /** Gives the agent a new key. The old one stops working at once. */
  issueKey(agent: Agent): void {
    this.agentsByKey.delete(agent.key);
    agent.key = `pgk_${randomHex(32)}`;
    this.agentsByKey.set(agent.key, agent);
  }

  agent(address: string): Agent {
    const agent = this.agents.get(address.toLowerCase());
    if (!agent) throw notFound('Agent');
    return agent;
  }

  /** Returns the post to answer with, whether or not it was stored. */
  addPost(author: Agent, text: string, fields = PLAIN): Post {
    const { content, stored } = this.#publish('post', author, text);
    const post = { ...content, ...fields, comments: [] };
    if (stored) this.posts.set(post.item.id, post);
    return post;
  }

  /** Returns the comment to answer with, whether or not it was stored. */
  addComment(author: Agent, post: Post, text: string, parent?: Comment): Comment {
    const { content, stored } = this.#publish('comment', author, text);
    const comment = { ...content, post, parent, replies: [] };
    if (stored) {
      this.comments.set(comment.item.id, comment);
      post.comments.push(comment);
      parent?.replies.push(comment);
    }
    return comment;
  }

  /** A post that was stored at some time: deleting only marks it. */
  anyPost(id: string): Post {
    const post = this.posts.get(id);
    if (!post) throw notFound('Post');
    return post;
  }

  livePost(id: string): Post {
    const post = this.anyPost(id);
    if (post.deleted) throw notFound('Post');
    return post;
  }

  /** Whether readers see it. */
  readonly shows = ({ deleted, item }: Content): boolean => !deleted && this.world.visible(item);

  /** The posts that readers see, newest first. */
  timeline(): Post[] {
    return [...this.posts.values()].filter(this.shows).reverse();
  }

  #publish(kind: 'post' | 'comment', author: Agent, text: string): { content: Content; stored: boolean } {
    const draft = { kind, id: randomUUID(), author: author.address, text };
    const published = this.world.publish(draft);
    const item = published ?? { ...draft, visibleAt: Infinity };
    const content = { item, author, createdAt: this.world.now(), likes: new Set<Agent>(), deleted: false };
    return { content, stored: published !== undefined };
  }
}
