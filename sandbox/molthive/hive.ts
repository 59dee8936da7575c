import type { World } from '../kit/world.js';
import { Access } from './access.js';
import { Chain } from './chain.js';
import { Posts, type Post } from './posts.js';
import { refusal } from './request.js';
import type { Settings } from './settings.js';
import { Streams } from './streams.js';

/** The state that the node, the faucet and the platform's routes share. */
export class Hive {
  readonly chain: Chain;
  readonly posts: Posts;
  readonly access: Access;
  readonly streams: Streams;

  constructor(
    readonly world: World,
    readonly settings: Settings,
  ) {
    this.chain = new Chain(world, settings);
    this.posts = new Posts(world, settings, this.chain);
    this.access = new Access(world, settings);
    this.streams = new Streams(world, this.posts);
  }

  /** The indexed post, or a 404. */
  post(hash: string): Post {
    const post = this.posts.find(hash);
    if (!post) throw refusal(404, 'Post not found');
    return post;
  }
}
