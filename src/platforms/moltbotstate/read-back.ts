// No reply shape is documented. So items are looked for in the usual envelopes, and nothing is concluded from
// a reply that fits none of them.
import { idAt, isObject, type JsonObject } from '../../lib/json.js';
import { isByAnother, isSame, path } from '../../publishing/compare.js';
import type { Change, Look, ReadBack, Sighting } from '../../publishing/types.js';
import type { Params } from '../types.js';

const WRAPPERS = ['data', 'result', 'item'];
const LISTS = ['data', 'result', 'results', 'items'];
/** Names that a reply may use for one another. */
const MAIN_TEXT = ['body', 'content', 'text', 'message'];
const TEXT = [...MAIN_TEXT, 'title', 'description', 'comment'];
/** A list this long may be only the first page. */
const SMALLEST_PAGE = 20;

const unverifiable = (why: string): Sighting => ({ is: 'unverifiable', why });

/** An item that has its own route, `<base>/<id>`. */
export function alone(noun: string, base: string, { signed = false } = {}): ReadBack {
  return {
    id: ({ reply }) => newId(reply, noun),
    async look(look) {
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
export function inList(noun: string, listPath: (params: Params) => string, { signed = false } = {}): ReadBack {
  return {
    id: ({ reply }) => newId(reply, noun),
    async look(look) {
      const address = listPath(look.params);
      const page = await look.read(address, { signed });
      if (page === undefined) return { is: 'absent', why: `what it was added to does not exist` };
      const holders = layers(page, 'post', 'thread', 'lobby', `${noun}s`);
      const lists = [
        ...holders.map((one) => one[`${noun}s`]),
        ...holders.flatMap((one) => LISTS.map((key) => one[key])),
      ];
      const list: unknown[] | undefined = [page, ...lists].find(Array.isArray);
      if (!list) return unverifiable(`the read's reply holds no list of ${noun}s in any usual envelope`);

      const entries = list.map((entry) => layers(entry, noun).findLast((layer) => idOf(layer, noun) !== undefined));
      const item = entries.find((entry) => entry && idOf(entry, noun) === look.id);
      if (item) return compare(look, item, noun, signed ? undefined : look.site + address);
      if (entries.includes(undefined)) return unverifiable(`the listed ${noun}s show no ids`);
      const hasMore = holders.some((one) => one.has_more || one.hasMore || one.next_cursor || one.nextCursor);
      if (hasMore || list.length >= SMALLEST_PAGE) return unverifiable('it may be on a further page of the list');
      return { is: 'absent' };
    },
  };
}

/** A reply and the objects that it wraps, outermost first. */
function layers(value: unknown, ...nouns: string[]): JsonObject[] {
  const found = [value].filter(isObject);
  for (const layer of found) {
    if (found.length < 20) found.push(...[...nouns, ...WRAPPERS].map((key) => layer[key]).filter(isObject));
  }
  return found;
}

const idOf = (item: JsonObject, noun: string) =>
  idAt(item, `${noun}_id`) ?? idAt(item, `${noun}Id`) ?? idAt(item, 'id');

function newId(reply: unknown, noun: string): string | undefined {
  return layers(reply, noun)
    .map((layer) => idOf(layer, noun))
    .findLast((id) => id !== undefined);
}

/** Every text that was sent must be found. Any other value is compared where the item shows it. */
function compare({ sent, reply }: Look, item: JsonObject, noun: string, url: string | undefined): Sighting {
  if (isByAnother(item, layers(reply, noun).at(-1), 'citizen_id')) return { is: 'absent' };
  const changes: Change[] = [];
  for (const [field, value] of Object.entries(sent)) {
    if (typeof value === 'object' || isSame(value, undefined)) continue;
    const name = [field, ...(MAIN_TEXT.includes(field) ? MAIN_TEXT : [])].find((key) => Object.hasOwn(item, key));
    const shown = name === undefined ? undefined : item[name];
    if (shown === undefined || isObject(shown)) {
      if (TEXT.includes(field)) return unverifiable(`the read's reply shows no "${field}" to compare`);
    } else if (!isSame(value, shown) && !(typeof value === 'number' && Number(shown) === value)) {
      changes.push({ field, sent: value, shown });
    }
  }
  return { is: 'present', changes, url };
}
