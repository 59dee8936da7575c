import { compareEdit, compareItem, expectItem, expectList, findOwnRecent, path } from '../../kit/index.js';
import type { Params, ReadBackRule, SearchContext } from '../../kit/index.js';
import { idAt } from '../../lib/index.js';
import type { DeclaredReadBack } from './schema.js';

export const placeholders = (template: string): string[] => template.match(/(?<={)[^}]*(?=})/g) ?? [];

const fill = (template: string, values: Params) =>
  template.replace(/{([^}]*)}/g, (_, name: string) => path`${values[name]}`);

const UNDECLARED: ReadBackRule = {
  mayLackId: true,
  id: () => undefined,
  check: () => Promise.resolve({ is: 'unverifiable', why: 'its route declares no readBack' }),
};

export function declaredReadBack(rule: DeclaredReadBack | undefined, isEdit: boolean): ReadBackRule {
  if (!rule) return UNDECLARED;
  const { idField, fields, signed, recent } = rule;

  async function search(context: SearchContext): Promise<unknown[]> {
    if (!recent) return [];
    const items = expectList(await context.read(fill(recent.read, context.params), { signed: true }), recent.list);
    // The list holds only the account's own items. With no author paths given, the id below is never compared.
    const matches = findOwnRecent(items, context, { author: ['unused'], time: recent.time, fields });
    const replyWithId = (id: unknown) => rule?.id.split('.').reduceRight((inner, key) => ({ [key]: inner }), id);
    return matches.map((item) => replyWithId(idAt(item, idField)));
  }

  return {
    id: ({ reply }) => idAt(reply, rule.id),
    async check({ id, params, read, sent, site }) {
      const values = { ...params, new: id };
      const page = await read(fill(rule.read, values), { signed });
      const item =
        rule.list === undefined
          ? expectItem(page, rule.item ?? '', id, idField)
          : expectList(page, rule.list).find((entry) => idAt(entry, idField) === id);
      const compare = isEdit ? compareEdit : compareItem;
      return compare(sent, item, fields, rule.url && site + fill(rule.url, values));
    },
    search: recent && search,
  };
}
