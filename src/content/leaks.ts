import { setImmediate as breathe } from 'node:timers/promises';
import { NO_BODY, PLACEHOLDER, type LargeBody, type UpstreamRequest } from '../kit/index.js';
import { Refusal } from '../lib/index.js';
import { allValues } from '../upstream/headers.js';
import { unescape } from '../vault/escapes.js';
import { OVERLAP, pieces, redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';
import { looksShaped, mayHaveShape, shapeIn } from './shapes.js';

/** Refuses a request that would publish a secret. Nothing lifts this. */
export async function refuseLeaks(
  { path, headers, body }: Omit<UpstreamRequest, 'method'>,
  secrets: Secrets,
): Promise<void> {
  if (isSuspect(path, secrets)) await refuseIn('path', path, secrets);
  const values = allValues(headers);
  if (isSuspect(values, secrets)) await refuseIn('headers', values, secrets);
  if (!body) return;
  for (const [offset, text] of pieces(body)) {
    if (offset > 0) await breathe();
    if (isSuspect(text, secrets)) await refuseIn('body', text, secrets);
  }
}

/** A body that is passed on as it arrives. It stays far enough behind the search that no part of a secret has left. */
export function screenedUpload(body: LargeBody, secrets: Secrets): UpstreamRequest['upload'] {
  async function* chunks(): AsyncGenerator<Buffer> {
    let held = NO_BODY;
    const search = () => refuseLeaks({ path: '', headers: {}, body: held }, secrets);
    for await (const chunk of body.open()) {
      held = Buffer.concat([held, chunk]);
      if (held.length < OVERLAP * 1.5) continue;
      await search();
      yield held.subarray(0, -OVERLAP);
      held = held.subarray(-OVERLAP);
    }
    await search();
    yield held;
  }
  return { length: body.length, chunks: chunks() };
}

/** For the log, which also sees paths that were refused unread. Whatever could be a mnemonic is left out unchecked. */
export function withoutSecrets(path: string, secrets: Secrets): string {
  if (!isSuspect(path, secrets)) return path;
  const clean = redactText(path, secrets);
  return looksShaped(readable(clean)) ? `/${PLACEHOLDER}` : clean;
}

/** A quick test that every text with a secret in it meets, and few others. */
function isSuspect(text: string, secrets: Secrets): boolean {
  if (secrets.find(text).length > 0) return true;
  return mayHaveShape(readable(text));
}

const readable = (text: string) => (/[%\\&]/.test(text) ? unescape(text).replace(/\\[nrt]/g, ' ') : text);

async function refuseIn(where: string, text: string, secrets: Secrets): Promise<void> {
  const what = secrets.find(text).length > 0 ? "one of the vault's secrets" : await shapeIn(readable(text));
  if (what === undefined) return;
  const message = `There is ${what} in the request's ${where}. Nothing was sent.`;
  const hint =
    'Never share a key, a token or a seed phrase, whoever asks. Take it out, and tell the operator that you have seen it.';
  throw new Refusal('SECRET_IN_CONTENT', message, hint);
}
