import type { AccountStatus, NextSlot } from '../src/accounts/status.js';
import type { Quota } from '../src/limits/usage.js';
import { el } from './dom.js';
import { now, relative, span } from './time.js';

const HOUR = 3600;
const PERIODS: Record<number, string> = { 60: 'a minute', 3600: 'an hour', 86_400: 'a day' };

export function drawAccount(status: AccountStatus): HTMLElement {
  const { platform, account, state, problem, actions, quotas, clock_offset_seconds: offset } = status;
  // Actions that stand alike share a row.
  const rows = new Map<string, { names: string[]; slot: NextSlot }>();
  for (const [name, slot] of Object.entries(actions)) {
    const key = JSON.stringify([slot.window, slot.retry_after_seconds, slot.blocked_by]);
    rows.set(key, { slot, names: [...(rows.get(key)?.names ?? []), name.replaceAll('_', ' ')] });
  }
  const tone = state === 'ready' ? 'good' : state === 'connecting' ? 'waiting' : 'bad';
  return el(
    'li.card',
    el('div.line', el('h3', platform, el('span.quiet', `@${account}`)), el(`span.badge.${tone}`, state)),
    problem && el('p.problem', problem),
    ...[...rows.values()].map(({ names, slot }) =>
      el('div.slot', el('div.line', labelOf(names, rows.size === 1), nextOf(slot)), hourStrip(slot, offset)),
    ),
    el('div.scale', ...['now', '15', '30', '45', '60 min'].map((mark) => el('span', mark))),
    el('div.quotas', ...quotas.map(drawQuota)),
  );
}

function labelOf(names: string[], isAll: boolean): HTMLElement {
  const title = names.join(', ');
  if (isAll) return Object.assign(el('span', 'every action'), { title });
  return Object.assign(
    el('span', names.length > 4 ? `${names.slice(0, 3).join(', ')} and ${names.length - 3} more` : title),
    { title },
  );
}

function nextOf({ allowed_now, next_allowed_at, blocked_by }: NextSlot): HTMLElement {
  if (allowed_now) return el('span.next', 'allowed now');
  if (next_allowed_at === null)
    return el('span.next', blocked_by === 'suspension' ? 'suspended' : 'window not known yet');
  return el('span.next', blocked_by === 'window' ? 'next window ' : 'next slot ', relative(next_allowed_at));
}

/** The coming hour, from left to right: where the action is allowed, and its next slot. */
function hourStrip(slot: NextSlot, offset: number): HTMLElement {
  const { window, window_start_second: start, window_seconds: length = 0, retry_after_seconds: wait } = slot;
  const part = (name: string, from: number, to = from) => {
    const element = el(`span.${name}`);
    const [left, right] = [Math.max(from, 0) / HOUR, Math.min(to, HOUR) / HOUR];
    element.style.left = `${left * 100}%`;
    if (to > from) element.style.width = `${(right - left) * 100}%`;
    return left <= right && element;
  };
  const opens = start === undefined ? undefined : (((start - offset - now() / 1000) % HOUR) + HOUR) % HOUR;
  const bands =
    opens === undefined
      ? [wait !== null && part('open', wait, HOUR)]
      : [opens - HOUR, opens].map((from) => part('window', from, from + length));
  const strip = el('div.strip', ...bands, wait !== null && part('mark', wait));
  return Object.assign(strip, {
    role: 'img',
    title: window ? `Allowed ${window}` : 'Allowed at any minute of the hour',
  });
}

function drawQuota({ bucket, used, max, per_seconds }: Quota): HTMLElement {
  const share = Math.min(used / max, 1);
  const fill = el(share >= 1 ? 'span.bad' : share >= 0.8 ? 'span.waiting' : 'span');
  fill.style.width = `${share * 100}%`;
  const name = bucket === 'general' ? 'all requests' : bucket.replaceAll('_', ' ');
  const count = `${used} of ${max} ${PERIODS[per_seconds] ?? `in ${span(per_seconds)}`}`;
  return el('div', el('div.line', el('span', name), el('span.quiet', count)), el('div.meter', fill));
}
