import { iso } from '../src/lib/clock.js';
import type { Log, RequestLine } from '../src/lib/log.js';
import { harmless, harmlessLines, paint } from './print.js';

const FLUSH_MS = 50;
/** If nobody reads the log, lines past this are dropped. They must not fill the memory or hold up a request. */
const MOST_UNREAD_BYTES = 4 * 2 ** 20;

interface Format {
  request(line: RequestLine, time: string): string;
  trouble(level: 'warn' | 'error', message: string, time: string): string;
}

const FOR_PEOPLE: Format = {
  request({ id, method, path, status, ms, caller, error, state }, time) {
    const colour = status >= 500 ? 'red' : status >= 400 ? 'yellow' : 'green';
    const outcome = paint(colour, [status, state, error].filter(Boolean).join(' '), process.stderr);
    const rest = paint('dim', [caller, id].filter(Boolean).join(' '), process.stderr);
    return `${time.slice(11, 19)} ${method} ${harmless(path)} ${outcome} ${Math.round(ms)} ms ${rest}`;
  },
  trouble: (level, message, time) =>
    `${time.slice(11, 19)} ${level === 'warn' ? 'warning' : level}: ${harmlessLines(message)}`,
};

const FOR_PROGRAMS: Format = {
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
  trouble: (level, message, time) => JSON.stringify({ time, level, message }),
};

const say = (level: string) => (message: string) => console.error(`postern: ${level}: ${harmlessLines(message)}`);

/** For a gateway inside another command, whose own output must stay readable. */
export const commandLog: Log = { warn: say('warning'), error: say('error') };

/** The gateway's log on standard error: lines to read on a terminal, and JSON otherwise. Times are UTC. */
export function serviceLog(): Required<Log> {
  const output = process.stderr.on('error', () => undefined);
  const format = output.isTTY ? FOR_PEOPLE : FOR_PROGRAMS;
  let [held, dropped] = ['', 0];

  const time = () => iso(Date.now());

  function flush(): void {
    if (held !== '') output.write(held);
    held = '';
  }

  function add(line: string): void {
    if (output.writableLength > MOST_UNREAD_BYTES) {
      dropped += 1;
      return;
    }
    if (held === '') setTimeout(flush, FLUSH_MS).unref();
    if (dropped > 0)
      held += `${format.trouble('warn', `${dropped} lines were dropped: the log was not being read.`, time())}\n`;
    dropped = 0;
    held += `${line}\n`;
  }

  const trouble = (level: 'warn' | 'error') => (message: string) => {
    add(format.trouble(level, message, time()));
    flush();
  };
  process.on('exit', flush);
  return { warn: trouble('warn'), error: trouble('error'), request: (line) => add(format.request(line, time())) };
}
