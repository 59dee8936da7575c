import { formatDuration } from '../src/lib/clock.js';

const QUIET_SECONDS = 2;
const LINE_EVERY_SECONDS = 30;

/** Shows on standard error that a long wait goes on: a counter on a terminal, and now and then a line elsewhere. */
export async function withProgress<T>(doing: string, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const isLive = stderr.isTTY && process.env.TERM !== 'dumb';
  let [seconds, width] = [0, 0];
  const timer = setInterval(() => {
    if (++seconds < QUIET_SECONDS) return;
    const text = `${doing} (${formatDuration(seconds)})`;
    if (isLive) stderr.write(`\r${text.padEnd((width = Math.max(width, text.length)))}`);
    else if (seconds % LINE_EVERY_SECONDS === QUIET_SECONDS) stderr.write(`${text}\n`);
  }, 1000).unref();
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (width > 0) stderr.write(`\r${' '.repeat(width)}\r`);
  }
}
