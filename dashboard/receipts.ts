import type { Receipt, ReceiptState } from '../src/receipts/receipt.js';
import { diff, type Piece } from './diff.js';
import { el, link } from './dom.js';
import { relative } from './time.js';

export const TONES: Record<ReceiptState, string> = {
  verified: 'good',
  altered: 'waiting',
  pending: 'waiting',
  needs_action: 'waiting',
  unverifiable: 'plain',
  queued: 'plain',
  held: 'waiting',
  failed: 'bad',
  unknown: 'bad',
  rejected: 'bad',
  refused: 'plain',
  cancelled: 'plain',
};

/** What it is, and who sent it as whom. */
export const subjectOf = ({ action = 'write', platform, account, caller }: Receipt): HTMLElement =>
  el(
    'h3',
    `${action.replaceAll('_', ' ')} `,
    el('span.quiet', `${platform}@${account}${caller ? `, from ${caller}` : ''}`),
  );

export function drawReceipt(receipt: Receipt): HTMLElement {
  const { id, state, url, diagnosis, changes = [], created_at } = receipt;
  return el(
    'li.row',
    el(
      'div.line',
      el(`span.badge.${TONES[state]}`, state.replaceAll('_', ' ')),
      subjectOf(receipt),
      relative(created_at),
    ),
    diagnosis && el('p', diagnosis),
    ...changes.map(drawChange),
    el('div.line.foot', url && link(url), el('code.id', id)),
  );
}

function drawChange({ field, sent, shown }: NonNullable<Receipt['changes']>[number]): HTMLElement {
  const text = (value: unknown) =>
    typeof value === 'string' ? value : value === undefined || value === null ? '' : JSON.stringify(value);
  const side = (title: string, pieces: Piece[], mark: string) =>
    el(
      'figure',
      el('figcaption', `${field}, ${title}`),
      pieces.length === 0
        ? el('pre.quiet', 'nothing')
        : el('pre', ...pieces.map(({ text, isChanged }) => (isChanged ? el(mark, text) : text))),
    );
  const [before, after] = diff(text(sent), text(shown));
  return el('div.change', side('as sent', before, 'del'), side('as shown', after, 'ins'));
}
