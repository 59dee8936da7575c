import { pipeline, Transform, type Readable } from 'node:stream';
import type { Log } from '../lib/log.js';
import type { Headers, Reply } from '../upstream/types.js';
import type { Secrets } from './secrets.js';

/** What an agent sees wherever a secret would be. */
export const PLACEHOLDER = 'postern-managed';

/** Longer than any secret, however it is escaped. */
const OVERLAP = 32 * 1024;
const PIECE = 512 * 1024;
const MARK = Buffer.from(PLACEHOLDER);

export function redactText(text: string, secrets: Secrets): string {
  let [clean, from] = ['', 0];
  for (const [start, end] of secrets.find(text)) {
    clean += text.slice(from, start) + PLACEHOLDER;
    from = end;
  }
  return from === 0 ? text : clean + text.slice(from);
}

/**
 * A body as pieces of text that overlap, so that each secret stands whole in one and a large body takes little memory.
 * Secrets are ASCII, and Latin-1 maps bytes to characters one to one.
 */
export function* pieces(bytes: Buffer): Generator<[offset: number, text: string]> {
  for (let offset = 0; offset === 0 || offset + OVERLAP < bytes.length; offset += PIECE) {
    yield [offset, bytes.toString('latin1', offset, offset + PIECE + OVERLAP)];
  }
}

export function redactBytes(bytes: Buffer, secrets: Secrets): Buffer {
  const parts: Buffer[] = [];
  let from = 0;
  for (const [offset, text] of pieces(bytes)) {
    for (const [start, end] of secrets.find(text)) {
      if (offset + start >= from) parts.push(bytes.subarray(from, offset + start), MARK);
      from = Math.max(from, offset + end);
    }
  }
  return from === 0 ? bytes : Buffer.concat([...parts, bytes.subarray(from)]);
}

/** A copy of plain data with no secret in any of its strings. */
export function redactJson<T>(value: T, secrets: Secrets): T {
  const text = JSON.stringify(value);
  if (secrets.find(text).length === 0) return value;
  return JSON.parse(text, (_key, part: unknown) => (typeof part === 'string' ? redactText(part, secrets) : part)) as T;
}

export function redactReply(reply: Reply, secrets: Secrets): Reply {
  const headers: Headers = {};
  for (const [name, value] of Object.entries(reply.headers)) {
    if (typeof value === 'string') headers[name] = redactText(value, secrets);
    else if (value) headers[name] = value.map((part) => redactText(part, secrets));
  }
  const stream = reply.stream && redactStream(reply.stream, secrets);
  return { ...reply, headers, body: redactBytes(reply.body, secrets), stream };
}

export const redactLog = (log: Log, secrets: Secrets): Log => ({
  warn: (message) => log.warn(redactText(message, secrets)),
  error: (message) => log.error(redactText(message, secrets)),
});

/** No secret spans a line, and every event ends one. So only an unfinished line is held back, or the end of a long one. */
function redactStream(source: Readable, secrets: Secrets): Readable {
  let held = '';
  const clean = (text: string) => Buffer.from(redactText(text, secrets), 'latin1');
  const filter = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = held + chunk.toString('latin1');
      let cut = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
      if (text.length - cut > 2 * OVERLAP) {
        const most = text.length - OVERLAP;
        cut = secrets.find(text).find(([start, end]) => start < most && end > most)?.[1] ?? most;
      }
      held = text.slice(cut);
      done(null, clean(text.slice(0, cut)));
    },
    flush: (done) => done(null, clean(held)),
  });
  return pipeline(source, filter, () => undefined);
}
