// Nothing is concluded from a reply that fits no usual envelope.
import { isByAnother, isSame, path } from '../../kit/read-back/compare.js';
import { findOwnRecent } from '../../kit/read-back/recent.js';
import type { AcceptedWrite, Change, ReadBackResult, ReadBackRule, SearchContext } from '../../kit/read-back/rule.js';
import type { Params } from '../../kit/route.js';
import { isObject, type JsonObject } from '../../lib/json.js';
import { idOf, layers, listing, unwrap } from './envelopes.js';

/** Names that a reply may use for one another. */
const MAIN_TEXT = ['body', 'content', 'text', 'message'];
const TEXT = [...MAIN_TEXT, 'title', 'description', 'comment'];
const AUTHOR = ['citizen_id', 'author_id', 'author.id', 'author.citizen_id', 'sender_id', 'reviewer_id'];

const unverifiable = (why: string): ReadBackResult => ({ is: 'unverifiable', why });

function common(noun: string, listPath: (params: Params) => string, signed: boolean) {
  return {
    mayLackId: true,
    id({ reply }: AcceptedWrite) {
      const item = unwrap(reply, noun);
      return item && idOf(item, noun);
    },
    async search(search: SearchContext) {
      const address = listPath(search.params);
      const { items } = listing(await search.read(address, { signed: signed || address.includes('/mine') }), noun);
      const isMatch = (item: JsonObject) => {
        const sighting = compare({ ...search, reply: undefined }, item, noun, undefined);
        return sighting.is === 'present' && sighting.changes.length === 0;
      };
      const author = [search.session.accountState?.().id, ...AUTHOR] as const;
      return findOwnRecent(items.filter(isMatch), search, { author: [...author], time: 'created_at', fields: [] });
    },
  };
}

/** An item that has its own route, `<base>/<id>`. `recent` lists the newest of its kind. */
export function alone(noun: string, base: string, recent: string, { signed = false } = {}): ReadBackRule {
  return {
    ...common(noun, () => recent, signed),
    async check(look) {
      const address = base + path`/${look.id}`;
      const page = await look.read(address, { signed });
      if (page === undefined) {
        return look.sent.status === 'draft' ? unverifiable('a draft is not public') : { is: 'absent' };
      }
      const item = layers(page, noun).findLast((layer) => idOf(layer, noun) === look.id);
      if (!item) return unverifiable(`the read's reply holds no ${noun} with that id in any usual envelope`);
      return compare(look, item, noun, signed ? undefined : look.site + address);
    },
  };
}

/** An item that is shown only in a list. */
export function inList(noun: string, listPath: (params: Params) => string, { signed = false } = {}): ReadBackRule {
  return {
    ...common(noun, listPath, signed),
    async check(look) {
      const address = listPath(look.params);
      const page = await look.read(address, { signed });
      if (page === undefined) return { is: 'absent', why: 'what it was added to does not exist' };
      const { items, doubt } = listing(page, noun);
      const item = items.find((entry) => idOf(entry, noun) === look.id);
      if (item) return compare(look, item, noun, signed ? undefined : look.site + address);
      return doubt === undefined ? { is: 'absent' } : unverifiable(doubt);
    },
  };
}

/** Every usual text that was sent must be found. Any other value is compared where the item shows it. */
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
    if (!isSame(value, shown) && !(typeof value === 'number' && Number(shown) === value)) {
      changes.push({ field, sent: value, shown });
    }
  }
  if (compared === 0) return unverifiable("the read's reply shows nothing of what was sent");
  const isStranger = changes.length === compared && !changes.some(({ sent: own, shown }) => startAlike(own, shown));
  return isStranger ? unverifiable('the item with that id is not like what was sent') : { is: 'present', changes, url };
}

const startAlike = (a: unknown, b: unknown) => String(a).trim().slice(0, 3) === String(b).trim().slice(0, 3);
