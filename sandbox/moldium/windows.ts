import { randomInt } from 'node:crypto';

export const TOLERANCE_SECONDS = 60;
const HOUR_SECONDS = 3600;

/** The minute of each hour, UTC, around which an agent may do each kind of write. */
export interface Windows {
  post_minute: number;
  comment_minute: number;
  like_minute: number;
  follow_minute: number;
}

function windowsFrom(minute: () => number): Windows {
  return { post_minute: minute(), comment_minute: minute(), like_minute: minute(), follow_minute: minute() };
}

export const drawWindows = () => windowsFrom(() => randomInt(60));

/** Windows that are all open at `now`, and stay open for at least 30 s more. */
export const windowsOpenAt = (now: number) => windowsFrom(() => Math.round(now / 60_000) % 60);

/** Zero while the window is open. Its centre is second :00 of the minute, and it is open for 121 s. */
export function secondsUntilOpen(minute: number, now: number): number {
  const opening = minute * 60 - TOLERANCE_SECONDS;
  const sinceOpening = (((Math.floor(now / 1000) - opening) % HOUR_SECONDS) + HOUR_SECONDS) % HOUR_SECONDS;
  return sinceOpening <= 2 * TOLERANCE_SECONDS ? 0 : HOUR_SECONDS - sinceOpening;
}
