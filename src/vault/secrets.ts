import { inOriginal, mayHideAscii, startsEscape, unescape, type Span } from './escapes.js';

/** Shorter strings would match ordinary text. */
const SHORTEST = 8;
/** Every secret is indexed by the last `STRIDE` grams of its text, so a scan need look only at every third place. */
const GRAM = 6;
const STRIDE = SHORTEST - GRAM + 1;
const RECENT_KEPT = 1000;
const NONE: readonly Span[] = [];

/** Letter case, the two alphabets of base64, and a form's "+" for a space make no difference. */
function fold(code: number): number {
  if (code >= 65 && code <= 90) return code + 32;
  return code === 43 || code === 45 ? 32 : code === 95 ? 47 : code;
}

/** By byte: what it folds to, in seven bits, and above them whether an escape can start with it. */
const FOLDED = Uint8Array.from({ length: 256 }, (_, byte) => (fold(byte) & 127) | (startsEscape(byte) ? 128 : 0));
const ESCAPE_BITS = 0x808080;

/** Three bytes as one number. A gram is two of these, so a scan reads each byte once. */
const tripleAt = (bytes: Uint8Array, at: number) =>
  ((FOLDED[bytes[at] ?? 0] ?? 0) << 16) | ((FOLDED[bytes[at + 1] ?? 0] ?? 0) << 8) | (FOLDED[bytes[at + 2] ?? 0] ?? 0);

const gramOf = (first: number, second: number) => Math.imul(Math.imul(first, 0x9e3779b1) ^ second, 0x85ebca6b) >>> 2;

const scratch = Buffer.alloc(8192);

/** A byte for each character, good until the next call. Reading them is several times as fast as reading a string. */
export function bytesOf(text: string): Buffer {
  if (text.length > scratch.length) return Buffer.from(text, 'latin1');
  scratch.write(text, 0, text.length, 'latin1');
  return scratch;
}

function matchesAt(text: string | Buffer, at: number, secret: string): boolean {
  if (at < 0 || at + secret.length > text.length) return false;
  for (let index = secret.length - 1; index >= 0; index--) {
    const code = typeof text === 'string' ? text.charCodeAt(at + index) : (text[at + index] ?? 0);
    if (fold(code) !== fold(secret.charCodeAt(index))) return false;
  }
  return true;
}

interface Entry {
  secret: string;
  /** Where the gram is in the secret. */
  offset: number;
}

/** Every secret that the gateway knows. A search takes the same time however many there are. */
export class Secrets {
  readonly #byOwner = new Map<string, readonly string[]>();
  readonly #holders = new Map<string, number>();
  readonly #index = new Map<number, Entry[]>();
  /** A bit for each gram that is or lately was in the index. It is kept small, to stay in the processor's cache. */
  #filter = new Int32Array(64);
  #bitsSet = 0;
  /** A ring buffer. */
  readonly #recent: string[] = [];
  #oldest = 0;
  /** How many have a quote, a backslash or a character outside ASCII. */
  #unusual = 0;

  /** Replaces what `owner` holds. The secrets that it no longer holds stay among the recent ones. */
  set(owner: string, secrets: readonly string[]): void {
    const before = this.#byOwner.get(owner) ?? [];
    if (before.length === secrets.length && before.every((secret, index) => secret === secrets[index])) return;
    this.#byOwner.set(owner, secrets);
    for (const secret of secrets) this.#count(secret, 1);
    this.addRecent(before.filter((secret) => !secrets.includes(secret)));
    for (const secret of before) this.#count(secret, -1);
  }

  /** Adds secrets that no account holds on to, such as one request's signature. The latest thousand are kept. */
  addRecent(secrets: readonly string[]): void {
    for (const secret of secrets) {
      this.#count(secret, 1);
      this.#count(this.#recent[this.#oldest] ?? '', -1);
      this.#recent[this.#oldest] = secret;
      this.#oldest = (this.#oldest + 1) % RECENT_KEPT;
    }
  }

  /** Where secrets are in `text`, plainly or under up to two layers of URL, JSON or HTML escapes. In order, and apart. */
  find(text: string | Buffer): readonly Span[] {
    const spans = this.#search(text, 2);
    if (spans.length < 2) return spans;
    const merged: Span[] = [];
    for (const [start, end] of spans.toSorted(([a], [b]) => a - b)) {
      const last = merged.at(-1);
      if (last && start < last[1]) last[1] = Math.max(last[1], end);
      else merged.push([start, end]);
    }
    return merged;
  }

  #search(text: string | Buffer, layers: number): readonly Span[] {
    const { length } = text;
    if (length < SHORTEST) return NONE;
    const bytes = typeof text === 'string' ? bytesOf(text) : text;
    const filter = this.#filter;
    const mask = filter.length - 1;
    let spans: Span[] | undefined;
    // The scan leaves out up to two bytes at the end, which is room for the shortest escape.
    let isEscaped = this.#unusual > 0 || mayHideAscii(bytes, length - 2);
    for (let at = 0, first = 0; at + STRIDE <= length; at += STRIDE) {
      const second = tripleAt(bytes, at);
      const gram = gramOf(first, second);
      first = second;
      if (second & ESCAPE_BITS)
        isEscaped ||= mayHideAscii(bytes, at) || mayHideAscii(bytes, at + 1) || mayHideAscii(bytes, at + 2);
      if ((filter[(gram >> 12) & mask] ?? 0) & (1 << (gram >> 7)))
        spans = this.#confirm(text, at - STRIDE, gram, spans);
    }
    if (!isEscaped || layers === 0) return spans ?? NONE;
    const escaped = typeof text === 'string' ? text : text.toString('latin1');
    const plain = unescape(escaped);
    return plain === escaped
      ? (spans ?? NONE)
      : inOriginal(escaped, this.#search(plain, layers - 1)).concat(spans ?? []);
  }

  #confirm(text: string | Buffer, at: number, gram: number, spans: Span[] | undefined): Span[] | undefined {
    for (const { secret, offset } of this.#index.get(gram) ?? []) {
      if (matchesAt(text, at - offset, secret)) (spans ??= []).push([at - offset, at - offset + secret.length]);
    }
    return spans;
  }

  #count(given: string, change: 1 | -1): void {
    // Padding is often left off or escaped, and tells nothing.
    let secret = given;
    while (secret.endsWith('=')) secret = secret.slice(0, -1);
    if (secret.length < SHORTEST) return;
    const holders = (this.#holders.get(secret) ?? 0) + change;
    if (holders > 0) this.#holders.set(secret, holders);
    else this.#holders.delete(secret);
    if (holders !== (change === 1 ? 1 : 0)) return;
    if (/[^ !#-[\]-~]/.test(secret)) this.#unusual += change;

    // The end of a key is random, where its start is the same for a whole platform.
    const bytes = bytesOf(secret);
    for (let offset = secret.length - SHORTEST; offset <= secret.length - GRAM; offset++) {
      const gram = gramOf(tripleAt(bytes, offset), tripleAt(bytes, offset + STRIDE));
      const others = this.#index.get(gram);
      const entries =
        change === 1
          ? (others?.concat({ secret, offset }) ?? [{ secret, offset }])
          : (others ?? []).filter((entry) => entry.secret !== secret);
      if (entries.length > 0) this.#index.set(gram, entries);
      else this.#index.delete(gram);
      if (change === 1) this.#mark(gram);
    }
    // Once it is a sixteenth full, it is made anew from the grams that are left.
    if (this.#bitsSet < this.#filter.length * 2) return;
    this.#filter = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(64, this.#index.size * 2))));
    this.#bitsSet = 0;
    for (const gram of this.#index.keys()) this.#mark(gram);
  }

  #mark(gram: number): void {
    const word = (gram >> 12) & (this.#filter.length - 1);
    this.#filter[word] = (this.#filter[word] ?? 0) | (1 << (gram >> 7));
    this.#bitsSet += 1;
  }
}
