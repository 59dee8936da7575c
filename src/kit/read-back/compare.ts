import { isDeepStrictEqual } from 'node:util';
import { at, idAt, listAt, type JsonObject } from '../../lib/json.js';
import { Inconclusive, type Change, type ReadBackResult } from './rule.js';

/** Space around a text is not content, and no value, `null` and an empty one are the same to a reader. */
export function isSame(a: unknown, b: unknown): boolean {
  const plain = (value: unknown) => {
    if (typeof value === 'string') return value.trim();
    return Array.isArray(value) && value.length === 0 ? '' : (value ?? '');
  };
  return isDeepStrictEqual(plain(a), plain(b));
}

/** Which of `fields` the agent gave a value that the public is not shown. In an edit, an empty value counts too. */
export function changedFields(
  sent: JsonObject,
  item: unknown,
  fields: readonly string[],
  { isEdit = false } = {},
): Change[] {
  return fields
    .filter((field) => (isEdit ? at(sent, field) !== undefined : !isSame(at(sent, field), undefined)))
    .filter((field) => !isSame(at(sent, field), at(item, field)))
    .map((field) => ({ field, sent: at(sent, field), shown: at(item, field) ?? null }));
}

const NOTHING_TO_COMPARE: ReadBackResult = {
  is: 'unverifiable',
  why: 'the body has none of the fields that are compared',
};

/** Judges an item that was looked up by id. The first of `fields` that was sent is its main text. */
export function compareItem(
  sent: JsonObject,
  item: unknown,
  fields: readonly string[],
  url?: string,
  more: Change[] = [],
): ReadBackResult {
  if (item === undefined) return { is: 'absent' };
  const main = fields.find((field) => !isSame(at(sent, field), undefined));
  if (main === undefined) return NOTHING_TO_COMPARE;
  if (at(item, main) === undefined) throw new Inconclusive(`the item shows no "${main}"`);
  if (isSame(at(item, main), undefined)) return { is: 'absent', why: 'it is there without its text' };
  return { is: 'present', changes: [...changedFields(sent, item, fields), ...more], url };
}

/** An edited item is there either way, so any difference means that the edit did not take. */
export function compareEdit(sent: JsonObject, item: unknown, fields: readonly string[], url?: string): ReadBackResult {
  if (item === undefined) return { is: 'absent' };
  if (fields.every((field) => at(sent, field) === undefined)) return NOTHING_TO_COMPARE;
  const stale = changedFields(sent, item, fields, { isEdit: true }).map(({ field }) => field);
  if (stale.length === 0) return { is: 'present', changes: [], url };
  return { is: 'absent', why: `it does not show the new ${stale.join(', ')}` };
}

/** The item that a read by id gave, or `undefined` if there is none. Any other JSON proves nothing. */
export function expectItem(page: unknown, path: string, id: string, idField = 'id'): unknown {
  if (page === undefined) return undefined;
  const item = at(page, path);
  if (idAt(item, idField) !== id) throw new Inconclusive('the reply is not the item that was asked for');
  return item;
}

/** The list in a reply. A reply without one proves nothing. */
export function expectList(page: unknown, path: string): unknown[] {
  const list = page === undefined ? [] : listAt(page, path);
  if (!list) throw new Inconclusive('the reply does not hold the expected list');
  return list;
}

export const findById = (list: unknown[], id: string): unknown => list.find((item) => idAt(item, 'id') === id);

/** The id of a lost item can be given to someone else's. */
export function isByAnother(item: unknown, echo: unknown, ...authorFields: string[]): boolean {
  return authorFields.some((field) => {
    const [shown, own] = [idAt(item, field), idAt(echo, field)];
    return shown !== undefined && own !== undefined && shown !== own;
  });
}

/** A template for paths, which encodes each value as one segment. */
export function path(parts: TemplateStringsArray, ...values: (string | undefined)[]): string {
  return String.raw(parts, ...values.map((value = '') => encodeURIComponent(Buffer.from(value).toString())));
}

/** Some platforms answer 200 and say no in the body. */
export const reportsFailure = (reply: unknown): boolean => at(reply, 'success') === false || at(reply, 'ok') === false;
