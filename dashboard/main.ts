import type { Status } from '../src/accounts/status.js';
import type { Receipt } from '../src/receipts/receipt.js';
import { drawAccount } from './accounts.js';
import { ask, isSignedIn, Refused, signInByLink, signOut } from './api.js';
import { find, Section } from './dom.js';
import { drawReceipt, TONES } from './receipts.js';
import { followClock, refreshTimes } from './time.js';
import { drawHeld, drawQueued } from './writes.js';

const POLL_MS = 2000;
const PAGE = 25;
const UNANSWERED = 'The gateway did not answer, so this may not have been done.';
/** The most that the gateway lists at once. */
const MOST = 500;

const sections = {
  held: new Section('held'),
  outbox: new Section('outbox'),
  accounts: new Section('accounts'),
  receipts: new Section('receipts'),
};
const filter = (name: string) => find(HTMLSelectElement, `select[name=${name}]`);
const filters = { platform: filter('platform'), account: filter('account'), state: filter('state') };
const part = (selector: string) => find(HTMLElement, selector);
let [limit, turn] = [PAGE, 0];

const list = (query: Record<string, string>) =>
  ask<{ receipts: Receipt[]; next?: string }>('GET', `receipts?${new URLSearchParams(query).toString()}`);

async function load(): Promise<void> {
  const own = ++turn;
  const chosen = Object.entries(filters).flatMap(([name, { value }]) => (value ? [[name, value] as const] : []));
  const [status, held, queued, latest] = await Promise.all([
    ask<Status>('GET', 'status'),
    list({ state: 'held', limit: String(MOST) }),
    list({ state: 'queued', limit: String(MOST) }),
    list({ ...Object.fromEntries(chosen), limit: String(limit) }),
  ]);
  // A later look has overtaken this one.
  if (own !== turn) return;
  followClock(status.now);
  // Oldest first, so that a new one moves no button from under the pointer.
  for (const [section, page, draw] of [
    [sections.held, held, drawHeld],
    [sections.outbox, queued, drawQueued],
  ] as const) {
    const items = page.receipts.toReversed().map((receipt) => ({ receipt, isSignedIn: isSignedIn() }));
    section.show(items, ({ receipt }) => draw(receipt, act), page.next ? `latest ${MOST}` : undefined);
  }
  sections.accounts.show(status.accounts, drawAccount);
  sections.receipts.show(latest.receipts, drawReceipt);
  part('#receipts .empty').textContent =
    chosen.length > 0
      ? 'No receipt fits these filters.'
      : `No receipts yet. Point an agent at ${location.origin}/_postern/guide, and each post shows here.`;
  part('#older').hidden = !latest.next || limit >= MOST;
  for (const name of ['platform', 'account'] as const)
    offer(
      filters[name],
      [...status.accounts, ...latest.receipts].map((one) => one[name]),
    );
  document.title = held.receipts.length > 0 ? `(${held.receipts.length}) Postern` : 'Postern';
}

/** Choices are only ever added, so that an open menu stays as it is. */
function offer(select: HTMLSelectElement, values: string[]): void {
  for (const value of new Set(['', ...values])) {
    if (![...select.options].some((option) => option.value === value))
      select.add(new Option(value.replaceAll('_', ' ') || 'all', value));
  }
}

async function refresh(): Promise<void> {
  const wasSignedIn = isSignedIn();
  const fault = await load().catch((error: unknown) => error ?? true);
  const isLocked = fault instanceof Refused && fault.isUnknown;
  if (isLocked && wasSignedIn)
    part('#notice').textContent = 'Your sign-in has ended. Run "postern open" for a new one.';
  if (isLocked) for (const section of Object.values(sections)) section.show([], drawReceipt);
  if (isLocked || !fault) [part('main').hidden, part('#locked').hidden] = [isLocked, !isLocked];
  const [text, tone] = isLocked
    ? ['Signed out', 'plain']
    : fault
      ? ['No answer from the gateway', 'bad']
      : ['Live', 'good'];
  // Once it answers again, the lists show what has been done.
  if (!fault && part('main').classList.contains('stale') && part('#notice').textContent === UNANSWERED)
    part('#notice').replaceChildren();
  if (part('#connection').textContent !== text)
    Object.assign(part('#connection'), { textContent: text, className: `badge ${tone}` });
  part('main').classList.toggle('stale', Boolean(fault));
  part('#sign-out').hidden = !isSignedIn();
}

/** Shows why, if it fails. */
async function attempt(change: Promise<unknown>): Promise<void> {
  part('#notice').textContent = await change.then(
    () => '',
    (error: unknown) => (error instanceof Refused ? error.message : UNANSWERED),
  );
  await refresh();
}

const act = (method: string, path: string) => attempt(ask(method, path));

function showUpTo(count: number): void {
  limit = Math.min(count, MOST);
  void refresh();
}

offer(filters.state, Object.keys(TONES));
for (const select of Object.values(filters)) select.addEventListener('change', () => showUpTo(PAGE));
part('#older').addEventListener('click', () => showUpTo(limit + 4 * PAGE));
part('#sign-out').addEventListener('click', () => void attempt(signOut()));
part('#notice').addEventListener('click', () => part('#notice').replaceChildren());
addEventListener('hashchange', () => void attempt(signInByLink()));
setInterval(refreshTimes, 1000);

await attempt(signInByLink());
for (;;) {
  await new Promise((resume) => setTimeout(resume, POLL_MS));
  await refresh();
}
