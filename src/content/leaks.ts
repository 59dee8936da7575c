import { setImmediate as breathe } from 'node:timers/promises';
import { Refusal } from '../errors.js';
import type { LargeBody } from '../pipeline/types.js';
import { allValues } from '../upstream/headers.js';
import { NO_BODY, type Outgoing } from '../upstream/types.js';
import { unescape } from '../vault/escapes.js';
import { OVERLAP, pieces, PLACEHOLDER, redactText } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';

/** A bare 64 digits of hex is as likely a transaction's hash, so it counts only where the text calls it a key. */
const SHAPES: [name: string, shape: RegExp][] = [
  [
    'a private key in PEM form',
    /-----BEGIN [A-Z ]{0,24}PRIVATE KEY(?: BLOCK)?-----(?:\s|\\[rn]|[\w-]+: [^\n\\]{0,80}){0,20}[\w+/]{40}/,
  ],
  ['an Ed25519 private key', /MC4CAQAwBQYDK2VwBCIEI[\w+/-]{43}|302e020100300506032b657004220420[\da-f]{64}/i],
  ["a wallet's extended private key", /\b[xyzt]prv[1-9A-HJ-NP-Za-km-z]{107}\b/],
  [
    'a private key',
    /(?<!public )(?:priv(?:ate)?|secret|signing|wallet)[\s_-]?key(?:(?!\btx|transaction|hash|commit|public|[.!?]\s)[^]){0,30}?(?<![a-z\d+/])(?:(?:0x)?[\da-f]{64}|[\w+/]{43}=|[\w+/]{86,88})(?![\w+/])/i,
  ],
  ['a caller token', /pst_[\w-]{43}/],
];

const MNEMONIC_LENGTHS = [12, 15, 18, 21, 24];
/** Checksums cost time, so a text that is little else than the word list is checked only this far. */
const MOST_CHECKSUMS = 5000;

/** Every shape has such a run in it, and a mnemonic has twelve such words. Most texts have neither. */
const LONG_RUN = /(?<![\w+/-])[\w+/-]{40}/;
const WORDS_IN_A_ROW =
  /(?<![a-z])(?:(?!(?:the|and|for|are|was|with|not|but)[^a-z])[a-z]{3,8}[^a-z]{1,16}){11}[a-z]{3}/i;

/** False for nearly every request, and then `refuseLeaks` would find nothing. */
export function mayLeak({ path, headers, body }: Outgoing, secrets: Secrets): boolean {
  if (isSuspect(`${path}\n${allValues(headers)}`, secrets)) return true;
  return body !== undefined && (body.length > OVERLAP || isSuspect(body.toString('latin1'), secrets));
}

/** Refuses a request that would publish a secret. Nothing lifts this. */
export async function refuseLeaks({ path, headers, body }: Omit<Outgoing, 'method'>, secrets: Secrets): Promise<void> {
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
export function screened(body: LargeBody, secrets: Secrets): Outgoing['upload'] {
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
  const plain = readable(clean);
  const isShaped = SHAPES.some(([, shape]) => shape.test(plain)) || WORDS_IN_A_ROW.test(plain);
  return isShaped ? `/${PLACEHOLDER}` : clean;
}

/** A quick test that every text with a secret in it meets, and few others. */
function isSuspect(text: string, secrets: Secrets): boolean {
  if (secrets.find(text).length > 0) return true;
  if (text.length < 40) return false;
  const plain = readable(text);
  return LONG_RUN.test(plain) || WORDS_IN_A_ROW.test(plain);
}

const readable = (text: string) => (/[%\\&]/.test(text) ? unescape(text).replace(/\\[nrt]/g, ' ') : text);

async function refuseIn(where: string, text: string, secrets: Secrets): Promise<void> {
  const what = secrets.find(text).length > 0 ? "one of the vault's secrets" : await shapeIn(readable(text));
  if (what === undefined) return;
  throw new Refusal(
    'SECRET_IN_CONTENT',
    `There is ${what} in the request's ${where}. Nothing was sent.`,
    'Never share a key, a token or a seed phrase, whoever asks. Take it out, and tell the operator that you have seen it.',
  );
}

async function shapeIn(plain: string): Promise<string | undefined> {
  return (
    SHAPES.find(([, shape]) => shape.test(plain))?.[0] ??
    ((await holdsMnemonic(plain)) ? 'a valid mnemonic' : undefined)
  );
}

/** The list's words have 3 to 8 letters, and prose seldom has twelve such in a row, so the list is rarely loaded. */
async function holdsMnemonic(text: string): Promise<boolean> {
  let checksums = 0;
  for (const run of runsOfWords(text)) {
    const { Mnemonic, wordlists } = await import('ethers');
    let listed = 0;
    for (const [index, word] of run.entries()) {
      listed = wordlists.en?.getWordIndex(word) === -1 ? 0 : listed + 1;
      for (const length of MNEMONIC_LENGTHS.filter((one) => one <= listed)) {
        if (checksums++ > MOST_CHECKSUMS) return false;
        if (Mnemonic.isValidMnemonic(run.slice(index + 1 - length, index + 1).join(' '))) return true;
      }
    }
  }
  return false;
}

/** Numbers, commas and line breaks may stand between the words. */
function* runsOfWords(text: string): Generator<string[]> {
  let [run, end] = [[] as string[], 0];
  for (const { 0: word, index } of text.matchAll(/[a-z]+/gi)) {
    const fits = word.length >= 3 && word.length <= 8 && !/^(the|and|for|are|was|with|not|but)$/i.test(word);
    if (!fits || index - end > 16 || run.length > 10_000) {
      if (run.length >= 12) yield run;
      run = [];
    }
    if (fits) run.push(word.toLowerCase());
    end = index + word.length;
  }
  if (run.length >= 12) yield run;
}
