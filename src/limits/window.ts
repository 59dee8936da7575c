import type { Window } from '../kit/index.js';
import type { Offset } from './types.js';

const HOUR_MS = 3_600_000;
/** Postern enters a window a little late, and leaves it in time for the request to travel. */
const AFTER_OPENING_MS = 500;
const BEFORE_CLOSING_MS = 2000;

const withinHour = (ms: number) => ((ms % HOUR_MS) + HOUR_MS) % HOUR_MS;

/** The first time from `from` on at which the window is open, wherever in `offset` the platform's clock is. */
export function nextOpening(window: Window, from: number, [least, most]: Offset = [0, 0]): number {
  const opens = window.startSecond * 1000 - least + AFTER_OPENING_MS;
  const length = window.lengthSeconds * 1000 - (most - least) - AFTER_OPENING_MS - BEFORE_CLOSING_MS;
  const into = withinHour(from - opens);
  return into < Math.max(length, 1000) ? from : from + HOUR_MS - into;
}

export function describeWindow({ startSecond, lengthSeconds }: Window): string {
  const mark = (second: number) => new Date(withinHour(second * 1000)).toISOString().slice(14, 19);
  return `from ${mark(startSecond)} to ${mark(startSecond + lengthSeconds - 1)} (minutes:seconds) of each hour, UTC`;
}
