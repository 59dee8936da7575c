import { formatDuration } from '../../src/lib/clock.js';

const QUIET_SECONDS = 2;
const LINE_EVERY_SECONDS = 30;

/** Shows the elapsed time on standard error until `work` ends: live on a terminal, and otherwise as periodic lines. */
export async function withProgress<T>(label: string, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const isLive = stderr.isTTY && process.env.TERM !== 'dumb';
  let seconds = 0;
  let width = 0;
  const timer = setInterval(() => {
    seconds += 1;
    if (seconds < QUIET_SECONDS) return;
    const text = `${label} (${formatDuration(seconds)})`;
    if (isLive) {
      width = Math.max(width, text.length);
      stderr.write(`\r${text.padEnd(width)}`);
    } else if ((seconds - QUIET_SECONDS) % LINE_EVERY_SECONDS === 0) {
      stderr.write(`${text}\n`);
    }
  }, 1000).unref();
  try {
    return await work;
  } finally {
    clearInterval(timer);
    if (width > 0) stderr.write(`\r${' '.repeat(width)}\r`);
  }
}
