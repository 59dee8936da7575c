import { parseTime } from '../../lib/clock.js';
import { at, idAt, type JsonObject } from '../../lib/json.js';
import { changedFields } from './compare.js';
import { Inconclusive } from './rule.js';

export interface MatchRule {
  /** The account's own id at the platform, and where an item shows its author's. */
  author: [own: string | undefined, ...paths: string[]];
  /** Where an item shows when it was made. */
  time: string;
  fields: readonly string[];
}

/** The items that could be this publish: the account's own, made since it was sent, with the same text. Oldest first. */
export function findOwnRecent(
  items: unknown[],
  { sent, since }: { sent: JsonObject; since: number },
  likeness: MatchRule,
) {
  const [own, ...paths] = likeness.author;
  if (own === undefined) throw new Inconclusive("the account's own id is not known");
  const madeAt = (item: unknown) => parseTime(at(item, likeness.time));
  // Some platforms keep whole seconds only.
  const isRecent = (time: number) => time >= (time % 1000 === 0 ? Math.floor(since / 1000) * 1000 : since);
  return items
    .filter((item) => paths.length === 0 || paths.some((path) => idAt(item, path)?.toLowerCase() === own.toLowerCase()))
    .filter((item) => isRecent(madeAt(item)) && changedFields(sent, item, likeness.fields).length === 0)
    .sort((a, b) => madeAt(a) - madeAt(b));
}

/** The nodes of a comment tree, parents first. */
export function flatten(nodes: unknown[], depth = 50): unknown[] {
  return nodes.flatMap((node) => {
    const replies = at(node, 'replies');
    return [node, ...(Array.isArray(replies) && depth > 0 ? flatten(replies, depth - 1) : [])];
  });
}
