import { isDeepStrictEqual } from 'node:util';
import { at, idAt, listAt, type JsonObject } from '../../lib/index.js';
import { Inconclusive, type Change, type ReadBackResult } from './rule.js';

/** Equality as a reader sees it: outer whitespace is ignored, and `undefined`, `null`, `''` and `[]` are all equal. */
export function isSame(a: unknown, b: unknown): boolean {
  const normalize = (value: unknown) => {
    if (typeof value === 'string') return value.trim();
    return Array.isArray(value) && value.length === 0 ? '' : (value ?? '');
  };
  return isDeepStrictEqual(normalize(a), normalize(b));
}

/** The `fields` that were sent with a value and that `item` shows differently. In an edit, empty values count too. */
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

/** Compares what was sent with the item read back by id. The first of `fields` that was sent is the main text. */
export function compareItem(
  sent: JsonObject,
  item: unknown,
  fields: readonly string[],
  url?: string,
  more: Change[] = [],
): ReadBackResult {
  if (item === undefined) return { is: 'absent' };
  const mainField = fields.find((field) => !isSame(at(sent, field), undefined));
  if (mainField === undefined) return NOTHING_TO_COMPARE;
  if (at(item, mainField) === undefined) throw new Inconclusive(`the item shows no "${mainField}"`);
  if (isSame(at(item, mainField), undefined)) return { is: 'absent', why: 'it is there without its text' };
  return { is: 'present', changes: [...changedFields(sent, item, fields), ...more], url };
}

/** An edited item exists either way, so any difference means that the edit was not applied. */
export function compareEdit(sent: JsonObject, item: unknown, fields: readonly string[], url?: string): ReadBackResult {
  if (item === undefined) return { is: 'absent' };
  if (fields.every((field) => at(sent, field) === undefined)) return NOTHING_TO_COMPARE;
  const stale = changedFields(sent, item, fields, { isEdit: true }).map(({ field }) => field);
  if (stale.length === 0) return { is: 'present', changes: [], url };
  return { is: 'absent', why: `it does not show the new ${stale.join(', ')}` };
}

/** The item that a read by id returned, or `undefined` if not found. Throws `Inconclusive` for any other JSON. */
export function expectItem(page: unknown, path: string, id: string, idField = 'id'): unknown {
  if (page === undefined) return undefined;
  const item = at(page, path);
  if (idAt(item, idField) !== id) throw new Inconclusive('the reply is not the item that was asked for');
  return item;
}

/** The list in a reply, or `[]` if the page was not found. Throws `Inconclusive` if the reply holds no list. */
export function expectList(page: unknown, path: string): unknown[] {
  const list = page === undefined ? [] : listAt(page, path);
  if (!list) throw new Inconclusive('the reply does not hold the expected list');
  return list;
}

export const findById = (list: unknown[], id: string): unknown => list.find((item) => idAt(item, 'id') === id);

/** Whether `item` has another author than `echo`, the write's reply. A platform may reuse the id of an item it lost. */
export function isByAnother(item: unknown, echo: unknown, ...authorFields: string[]): boolean {
  return authorFields.some((field) => {
    const shown = idAt(item, field);
    const expected = idAt(echo, field);
    return shown !== undefined && expected !== undefined && shown !== expected;
  });
}

/** A template for paths, which encodes each value as one segment. */
export function path(parts: TemplateStringsArray, ...values: (string | undefined)[]): string {
  return String.raw(parts, ...values.map((value = '') => encodeURIComponent(Buffer.from(value).toString())));
}

/** Some platforms answer 200 and report the failure in the body. */
export const reportsFailure = (reply: unknown): boolean => at(reply, 'success') === false || at(reply, 'ok') === false;
