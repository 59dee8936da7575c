// The platform documents no reply shapes, so items are searched for in the envelopes that APIs commonly use.
import { idAt, isObject, type JsonObject } from '../../lib/index.js';

const WRAPPERS = ['data', 'result', 'item'];
const LISTS = ['data', 'result', 'results', 'items'];
const PAGING = ['pagination', 'meta', 'page'];
/** A list this long may be only the first page. */
const SMALLEST_PAGE = 10;

/** A reply and the objects that it wraps, outermost first. */
export function layers(value: unknown, ...nouns: string[]): JsonObject[] {
  const found = [value].filter(isObject);
  for (const layer of found) {
    if (found.length < 20) found.push(...[...nouns, ...WRAPPERS].map((key) => layer[key]).filter(isObject));
  }
  return found;
}

export const idOf = (item: JsonObject, noun: string): string | undefined =>
  idAt(item, `${noun}_id`) ?? idAt(item, `${noun}Id`) ?? idAt(item, 'id');

/** The innermost object that has an id. */
export const unwrap = (value: unknown, noun: string): JsonObject | undefined =>
  layers(value, noun).findLast((layer) => idOf(layer, noun) !== undefined);

interface Listing {
  items: JsonObject[];
  /** Why an item that is not among them may still exist. */
  doubt: string | undefined;
}

export function listing(page: unknown, noun: string): Listing {
  const plural = noun.replace(/y$/, 'ie') + 's';
  const containers = layers(page, 'post', 'thread', 'lobby', plural, ...PAGING);
  const candidates = [page, ...[plural, ...LISTS].flatMap((key) => containers.map((container) => container[key]))];
  const list: unknown[] | undefined = candidates.find(Array.isArray);
  if (!list) return { items: [], doubt: `the read's reply holds no list of ${plural} in any usual envelope` };

  const entries = list.map((entry) => unwrap(entry, noun));
  const values = containers.flatMap((container) => Object.entries(container));
  const signalsMorePages = ([key, value]: [string, unknown]) =>
    (/^(has_?more|next)/i.test(key) && Boolean(value)) ||
    (new RegExp(`^(total|count|${noun}s?_?count)`, 'i').test(key) && Number(value) > list.length);
  const isOtherList = ([, value]: [string, unknown]) => value !== list && Array.isArray(value) && value.some(isObject);

  let doubt: string | undefined;
  if (entries.includes(undefined)) doubt = `the listed ${plural} show no ids`;
  else if (list.length >= SMALLEST_PAGE || values.some(signalsMorePages))
    doubt = 'it may be on a further page of the list';
  else if (values.some(isOtherList)) doubt = "the read's reply holds other lists, whose meaning is not known";
  return { items: entries.filter(isObject), doubt };
}
