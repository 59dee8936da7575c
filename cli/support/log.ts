import { iso } from '../../src/lib/clock.js';
import type { Log, RequestLine } from '../../src/lib/log.js';
import { colourize, sanitize, sanitizeLines, type Colour } from './print.js';

const FLUSH_MS = 50;
/** Lines are dropped once this much is unread, so that a stalled reader cannot fill the memory or block requests. */
const MAX_BUFFERED_BYTES = 4 * 2 ** 20;

type Level = 'warn' | 'error';

interface Format {
  request(line: RequestLine, time: string): string;
  message(level: Level, message: string, time: string): string;
}

function statusColour(status: number): Colour {
  if (status >= 500) return 'red';
  return status >= 400 ? 'yellow' : 'green';
}

const TEXT_FORMAT: Format = {
  request({ id, method, path, status, ms, caller, error, state }, time) {
    const outcome = colourize(statusColour(status), [status, state, error].filter(Boolean).join(' '), process.stderr);
    const rest = colourize('dim', [caller, id].filter(Boolean).join(' '), process.stderr);
    return `${time.slice(11, 19)} ${method} ${sanitize(path)} ${outcome} ${Math.round(ms)} ms ${rest}`;
  },
  message: (level, message, time) =>
    `${time.slice(11, 19)} ${level === 'warn' ? 'warning' : level}: ${sanitizeLines(message)}`,
};

const JSON_FORMAT: Format = {
  request: ({ id, method, path, status, ms, caller, platform, account, error, state, receipt }, time) =>
    JSON.stringify({
      time,
      level: 'info',
      id,
      method,
      path,
      status,
      ms,
      caller,
      platform,
      account,
      error,
      state,
      receipt,
    }),
  message: (level, message, time) => JSON.stringify({ time, level, message }),
};

const printAt = (level: string) => (message: string) => console.error(`postern: ${level}: ${sanitizeLines(message)}`);

/** Logs only warnings and errors. For a gateway that runs on behalf of another command. */
export const commandLog: Log = { warn: printAt('warning'), error: printAt('error') };

/** The gateway's log on standard error: text on a terminal, and JSON otherwise. Times are UTC. */
export function serviceLog(): Required<Log> {
  const output = process.stderr.on('error', () => undefined);
  const format = output.isTTY ? TEXT_FORMAT : JSON_FORMAT;
  /** Lines are formatted when they are written, which is faster for many in a row. */
  const pending: (() => string)[] = [];
  let dropped = 0;

  // Formatting a time is slow, and many lines share one second.
  let latest = { second: 0, text: '' };
  function timeText(at: number): string {
    const ms = at % 1000;
    if (at - ms !== latest.second) latest = { second: at - ms, text: iso(at).slice(0, -'000Z'.length) };
    return `${latest.text}${String(ms).padStart(3, '0')}Z`;
  }

  function flush(): void {
    const lines = pending.splice(0);
    if (lines.length === 0) return;
    if (output.writableLength > MAX_BUFFERED_BYTES) {
      dropped += lines.length;
      return;
    }
    const notice = `${dropped} lines were dropped: the log was not being read.`;
    let text = dropped > 0 ? `${format.message('warn', notice, timeText(Date.now()))}\n` : '';
    dropped = 0;
    for (const line of lines) text += `${line()}\n`;
    output.write(text);
  }

  function add(line: (time: string) => string): void {
    const at = Date.now();
    if (pending.push(() => line(timeText(at))) === 1) setTimeout(flush, FLUSH_MS).unref();
  }

  const logAt = (level: Level) => (message: string) => {
    add((time) => format.message(level, message, time));
    flush();
  };
  process.on('exit', flush);
  return { warn: logAt('warn'), error: logAt('error'), request: (line) => add((time) => format.request(line, time)) };
}
