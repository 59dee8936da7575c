import { judge, judgeEdit, path, theItem, theList } from '../../kit/read-back/compare.js';
import { ownRecent } from '../../kit/read-back/recent.js';
import type { ReadBack, Search } from '../../kit/read-back/rule.js';
import type { Params } from '../../kit/route.js';
import { idAt } from '../../lib/json.js';
import type { DeclaredReadBack } from './schema.js';

export const placeholders = (template: string): string[] => template.match(/(?<={)[^}]*(?=})/g) ?? [];

const fill = (template: string, values: Params) =>
  template.replace(/{([^}]*)}/g, (_, name: string) => path`${values[name]}`);

const UNDECLARED: ReadBack = {
  mayLackId: true,
  id: () => undefined,
  look: () => Promise.resolve({ is: 'unverifiable', why: 'its route declares no readBack' }),
};

export function declaredReadBack(rule: DeclaredReadBack | undefined, isEdit: boolean): ReadBack {
  if (!rule) return UNDECLARED;
  const { idField, fields, signed, recent } = rule;

  async function search(lost: Search): Promise<unknown[]> {
    if (!recent) return [];
    const items = theList(await lost.read(fill(recent.read, lost.params), { signed: true }), recent.list);
    const nest = (id: unknown) => rule?.id.split('.').reduceRight((inner, key) => ({ [key]: inner }), id);
    return ownRecent(items, lost, { author: ['the list is its own'], time: recent.time, fields }).map((item) =>
      nest(idAt(item, idField)),
    );
  }

  return {
    id: ({ reply }) => idAt(reply, rule.id),
    async look({ id, params, read, sent, site }) {
      const values = { ...params, new: id };
      const page = await read(fill(rule.read, values), { signed });
      const item =
        rule.list === undefined
          ? theItem(page, rule.item ?? '', id, idField)
          : theList(page, rule.list).find((entry) => idAt(entry, idField) === id);
      return (isEdit ? judgeEdit : judge)(sent, item, fields, rule.url && site + fill(rule.url, values));
    },
    search: recent && search,
  };
}
