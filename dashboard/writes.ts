// The writes that have not been sent: those that are held, and those in the outbox.
import type { UnsentWrite } from '../src/delivery/approvals.js';
import type { Receipt } from '../src/receipts/receipt.js';
import { ask, isSignedIn } from './api.js';
import { button, el } from './dom.js';
import { subjectOf } from './receipts.js';
import { relative } from './time.js';

const MOST_SHOWN = 20_000;

/** Sends a change to the gateway, and brings the page up to date. */
type Act = (method: string, path: string) => Promise<void>;

const requestOf = (id: string) =>
  ask<UnsentWrite>('GET', `operator/writes/${id}`).then(
    ({ request }) => ({ view: el('pre', request.slice(0, MOST_SHOWN)), isWhole: request.length <= MOST_SHOWN }),
    () => ({ view: el('p.problem', 'The request could not be loaded.'), isWhole: false }),
  );

export function drawHeld(receipt: Receipt, act: Act): HTMLElement {
  const { id, diagnosis, created_at, expires_at } = receipt;
  const controls = el('div.controls');
  const foot = el(
    'div.line',
    el('span.quiet', 'Expires ', relative(expires_at ?? created_at), el('br'), el('code.id', id)),
    controls,
  );
  const card = el('li.card.urgent', el('div.line', subjectOf(receipt), relative(created_at)), el('p', diagnosis), foot);
  if (!isSignedIn()) {
    controls.append('To see it and decide, run ', el('code', 'postern open'));
    return card;
  }
  void requestOf(id).then(({ view, isWhole }) => {
    const decide = (verb: string) => () => act('POST', `operator/writes/${id}/${verb}`);
    foot.before(view);
    // Nothing is approved unseen.
    if (!isWhole) foot.before(el('p', 'To see all of it and approve it, run ', el('code', `postern approve ${id}`)));
    controls.append(
      button('button', 'Deny', decide('deny')),
      isWhole ? button('button.primary', 'Approve', decide('approve')) : '',
    );
  });
  return card;
}

export function drawQueued(receipt: Receipt, act: Act): HTMLElement {
  const { id, send_at } = receipt;
  const details = el('details', el('summary', el('span', 'Request'), ' ', el('code.id', id)));
  details.addEventListener('toggle', () => void requestOf(id).then(({ view }) => details.append(view)), { once: true });
  return el(
    'li.row',
    el(
      'div.line',
      subjectOf(receipt),
      send_at && el('span.next', 'due ', relative(send_at)),
      button('button', 'Cancel', () => act('DELETE', `receipts/${id}`)),
    ),
    isSignedIn() ? details : el('code.id', id),
  );
}
