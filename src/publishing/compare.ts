import { isDeepStrictEqual } from 'node:util';
import { at, idAt, listAt, type JsonObject } from '../lib/json.js';
import { Inconclusive, type Change } from './types.js';

/** Space around a text is not content, and no value, `null` and an empty one are the same to a reader. */
export function isSame(a: unknown, b: unknown): boolean {
  const plain = (value: unknown) => {
    if (typeof value === 'string') return value.trim();
    return Array.isArray(value) && value.length === 0 ? '' : (value ?? '');
  };
  return isDeepStrictEqual(plain(a), plain(b));
}

/** Which of `fields` the agent gave a value that the public is not shown. */
export function changes(sent: JsonObject, item: unknown, fields: readonly string[]): Change[] {
  return fields
    .filter((field) => !isSame(sent[field], undefined) && !isSame(sent[field], at(item, field)))
    .map((field) => ({ field, sent: sent[field], shown: at(item, field) ?? null }));
}

/** The item that a read by id gave, or `undefined` if there is none. Any other JSON proves nothing. */
export function theItem(page: unknown, path: string, id: string, idField = 'id'): unknown {
  if (page === undefined) return undefined;
  const item = at(page, path);
  if (idAt(item, idField) !== id) throw new Inconclusive('the reply is not the item that was asked for');
  return item;
}

/** The list in a reply. A reply without one proves nothing. */
export function theList(page: unknown, path: string): unknown[] {
  const list = page === undefined ? [] : listAt(page, path);
  if (!list) throw new Inconclusive('the reply does not hold the expected list');
  return list;
}

export const withId = (list: unknown[], id: string): unknown => list.find((item) => idAt(item, 'id') === id);

/** The id of a lost item can be given to someone else's. */
export function isByAnother(item: unknown, echo: unknown, authorField: string): boolean {
  const [shown, own] = [idAt(item, authorField), idAt(echo, authorField)];
  return shown !== undefined && own !== undefined && shown !== own;
}

/** A template for paths, which encodes each value as one segment. */
export function path(parts: TemplateStringsArray, ...values: (string | undefined)[]): string {
  return String.raw(parts, ...values.map((value = '') => encodeURIComponent(Buffer.from(value).toString())));
}
