import { pipeline, Transform, type Readable } from 'node:stream';
import type { Headers, Reply } from '../upstream/types.js';

/** What an agent sees wherever a secret would be. */
export const PLACEHOLDER = 'postern-managed';

export function redactText(text: string, secrets: readonly string[]): string {
  return secrets.reduce((rest, secret) => rest.replaceAll(secret, PLACEHOLDER), text);
}

/** Secrets are ASCII, and Latin-1 maps bytes to characters one to one, so every other byte stays as it is. */
function redactBytes(bytes: Buffer, secrets: readonly string[]): Buffer {
  if (!secrets.some((secret) => bytes.includes(secret))) return bytes;
  return Buffer.from(redactText(bytes.toString('latin1'), secrets), 'latin1');
}

export function redactReply(reply: Reply, secrets: readonly string[]): Reply {
  const headers: Headers = {};
  for (const [name, value] of Object.entries(reply.headers)) {
    if (typeof value === 'string') headers[name] = redactText(value, secrets);
    else if (value) headers[name] = value.map((part) => redactText(part, secrets));
  }
  const stream = reply.stream && redactStream(reply.stream, secrets);
  return { ...reply, headers, body: redactBytes(reply.body, secrets), stream };
}

/** Holds back only an ending that could be the start of a secret, so that a whole event is passed on at once. */
function redactStream(source: Readable, secrets: readonly string[]): Readable {
  let held = '';
  const filter = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      const text = redactText(held + chunk.toString('latin1'), secrets);
      const cut = text.length - Math.max(0, ...secrets.map((secret) => overlap(text, secret)));
      held = text.slice(cut);
      done(null, Buffer.from(text.slice(0, cut), 'latin1'));
    },
    flush: (done) => done(null, Buffer.from(held, 'latin1')),
  });
  return pipeline(source, filter, () => undefined);
}

/** The length of the longest ending of `text` that `secret` begins with. */
function overlap(text: string, secret: string): number {
  for (let start = Math.max(0, text.length - secret.length + 1); start < text.length; start++) {
    if (text[start] === secret[0] && secret.startsWith(text.slice(start))) return text.length - start;
  }
  return 0;
}

/** A copy of plain data with no secret in any of its strings. */
export function redactJson<T>(value: T, secrets: readonly string[]): T {
  const text = JSON.stringify(value);
  return secrets.some((secret) => text.includes(secret)) ? (JSON.parse(redactText(text, secrets)) as T) : value;
}
