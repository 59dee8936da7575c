import { el } from './dom.js';

/** The gateway's clock minus the browser's. */
let offset = 0;

export const now = (): number => Date.now() + offset;

export function followClock(gatewayTime: string): void {
  offset = Date.parse(gatewayTime) - Date.now();
}

/** To the nearest unit that a person would use. */
export function span(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

function fromNow(time: string): string {
  const seconds = (Date.parse(time) - now()) / 1000;
  if (Math.abs(seconds) < 1) return 'now';
  return seconds > 0 ? `in ${span(seconds)}` : `${span(-seconds)} ago`;
}

/** A time as its distance from now, which `refreshTimes` keeps true. */
export const relative = (time: string): HTMLElement =>
  Object.assign(el('time', fromNow(time)), { dateTime: time, title: new Date(time).toLocaleString() });

export function refreshTimes(): void {
  for (const time of document.querySelectorAll('time')) {
    const text = fromNow(time.dateTime);
    if (time.textContent !== text) time.textContent = text;
  }
}
