// A reply that fits none of the usual envelopes makes a publish unverifiable, never present or absent.
import { findOwnRecent, noteAnyGap, isByAnother, isSame, path } from '../../kit/index.js';
import type { AcceptedWrite, Change, MatchRule, Params } from '../../kit/index.js';
import type { ReadBackResult, ReadBackRule, SearchContext } from '../../kit/index.js';
import { isObject, type JsonObject } from '../../lib/index.js';
import { idOf, layers, listing, unwrap } from './envelopes.js';

/** Field names for the main text. A reply may show it under any of them, whichever one was sent. */
const MAIN_TEXT = ['body', 'content', 'text', 'message'];
const TEXT = [...MAIN_TEXT, 'title', 'description', 'comment'];
const AUTHOR = ['citizen_id', 'author_id', 'author.id', 'author.citizen_id', 'sender_id', 'reviewer_id'];

const unverifiable = (why: string): ReadBackResult => ({ is: 'unverifiable', why });

function baseRule(noun: string, listPath: (params: Params) => string, signed: boolean) {
  return {
    mayLackId: true,
    id({ reply }: AcceptedWrite) {
      const item = unwrap(reply, noun);
      return item && idOf(item, noun);
    },
    async search(context: SearchContext) {
      const address = listPath(context.params);
      const { items } = listing(await context.read(address, { signed: signed || address.includes('/mine') }), noun);
      const isMatch = (item: JsonObject) => {
        const result = compare({ ...context, reply: undefined }, item, noun, undefined);
        return result.is === 'present' && result.changes.length === 0;
      };
      const ownId = context.session.accountState?.().id;
      const rule: MatchRule = { author: [ownId, ...AUTHOR], time: 'created_at', fields: [] };
      noteAnyGap(items, context, rule.time);
      return findOwnRecent(items.filter(isMatch), context, rule);
    },
  };
}

/** An item that has its own route, `<base>/<id>`. `recent` lists the newest of its kind. */
export function byId(noun: string, base: string, recent: string, { signed = false } = {}): ReadBackRule {
  return {
    ...baseRule(noun, () => recent, signed),
    async check(context) {
      const address = base + path`/${context.id}`;
      const page = await context.read(address, { signed });
      if (page === undefined) {
        return context.sent.status === 'draft' ? unverifiable('a draft is not public') : { is: 'absent' };
      }
      const item = layers(page, noun).findLast((layer) => idOf(layer, noun) === context.id);
      if (!item) return unverifiable(`the read's reply holds no ${noun} with that id in any usual envelope`);
      return compare(context, item, noun, signed ? undefined : context.site + address);
    },
  };
}

/** An item that is shown only in a list. */
export function inList(noun: string, listPath: (params: Params) => string, { signed = false } = {}): ReadBackRule {
  return {
    ...baseRule(noun, listPath, signed),
    async check(context) {
      const address = listPath(context.params);
      const page = await context.read(address, { signed });
      if (page === undefined) return { is: 'absent', why: 'what it was added to does not exist' };
      const { items, doubt } = listing(page, noun);
      const item = items.find((entry) => idOf(entry, noun) === context.id);
      if (item) return compare(context, item, noun, signed ? undefined : context.site + address);
      return doubt === undefined ? { is: 'absent' } : unverifiable(doubt);
    },
  };
}

/** Each `TEXT` field that was sent must be in the item. Other values are compared only if the item shows them. */
function compare(
  { sent, reply }: AcceptedWrite,
  item: JsonObject,
  noun: string,
  url: string | undefined,
): ReadBackResult {
  if (isByAnother(item, unwrap(reply, noun), ...AUTHOR)) return { is: 'absent' };
  const changes: Change[] = [];
  let compared = 0;
  for (const [field, value] of Object.entries(sent)) {
    if (typeof value === 'object' || isSame(value, undefined)) continue;
    const name = [field, ...(MAIN_TEXT.includes(field) ? MAIN_TEXT : [])].find((key) => Object.hasOwn(item, key));
    const shown = name === undefined ? undefined : item[name];
    if (shown === undefined || isObject(shown)) {
      if (TEXT.includes(field)) return unverifiable(`the read's reply shows no "${field}" to compare`);
      continue;
    }
    compared += 1;
    const isSameNumber = typeof value === 'number' && Number(shown) === value;
    if (!isSame(value, shown) && !isSameNumber) changes.push({ field, sent: value, shown });
  }
  if (compared === 0) return unverifiable("the read's reply shows nothing of what was sent");
  const isUnrelated =
    changes.length === compared && !changes.some((change) => haveSamePrefix(change.sent, change.shown));
  if (isUnrelated) return unverifiable('the item with that id is not like what was sent');
  return { is: 'present', changes, url };
}

const haveSamePrefix = (a: unknown, b: unknown) => String(a).trim().slice(0, 3) === String(b).trim().slice(0, 3);
