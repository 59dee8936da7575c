import { setTimeout as delay } from 'node:timers/promises';

/** Time, injected so that tests can move it. All values are milliseconds. */
export interface Clock {
  now(): number;
  /** A wait that a request is held for. Rejects when `signal` aborts. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
  /** Runs a background task once. Returns the function that cancels it. */
  after(ms: number, task: () => Promise<void>): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (ms, signal) => delay(ms, undefined, { signal }),
  after(ms, task) {
    const timer = setTimeout(() => void task(), ms).unref();
    return () => clearTimeout(timer);
  },
};

/** ISO 8601, in UTC. */
export const iso = (ms: number): string => new Date(ms).toISOString();

/** A wait as a person would say it: "45 s", "12 min 5 s", "3 h 20 min". */
export function formatDuration(seconds: number): string {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor((seconds % 3600) / 60)];
  if (seconds < 120) return `${seconds} s`;
  if (hours === 0) return seconds % 60 ? `${minutes} min ${seconds % 60} s` : `${minutes} min`;
  return minutes ? `${hours} h ${minutes} min` : `${hours} h`;
}

/** The result of `work`, or `undefined` if `ms` pass first. The work goes on. */
export function within<T>(clock: Clock, ms: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => Promise.resolve(undefined).then(resolve));
    work.then(resolve, reject).finally(cancel);
  });
}

/** A time as platforms write them: epoch seconds or milliseconds, ISO 8601, or a database's form, which is UTC. */
export function parseTime(value: unknown): number {
  if (typeof value === 'number' || (typeof value === 'string' && /^\d+$/.test(value))) {
    return Number(value) < 1e11 ? Number(value) * 1000 : Number(value);
  }
  if (typeof value !== 'string') return NaN;
  const text = value.replace(' ', 'T').replace(/(:\d\d(\.\d+)?[+-]\d\d)$/, '$1:00');
  return Date.parse(/(Z|[+-]\d\d:?\d\d)$/i.test(text) ? text : `${text}Z`);
}

export const DAY_MS = 86_400_000;
