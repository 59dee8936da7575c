/** Shorter strings would match ordinary text. */
const SHORTEST = 8;
/** Every secret is indexed by the last `STRIDE` grams of its text, so a scan need look only at every third place. */
const GRAM = 6;
const STRIDE = SHORTEST - GRAM + 1;
const PASSING_KEPT = 1000;

const ESCAPE = /%([\da-f]{2})|\\u([\da-f]{4})|\\(["/\\])|&#x([\da-f]{1,4});|&#(\d{1,5});/gi;

export type Span = [start: number, end: number];

/** Letter case, the two alphabets of base64, and a form's "+" for a space make no difference. */
function fold(code: number): number {
  if (code >= 65 && code <= 90) return code + 32;
  return code === 43 || code === 45 ? 32 : code === 95 ? 47 : code;
}

const FOLDED = Uint8Array.from({ length: 256 }, (_, code) => fold(code));
const FILTER_BITS = 18;

/** Three characters as one number. A gram is two of these, so a scan reads each character once. */
const tripleAt = (text: string, at: number) =>
  ((FOLDED[text.charCodeAt(at) & 255] ?? 0) << 16) |
  ((FOLDED[text.charCodeAt(at + 1) & 255] ?? 0) << 8) |
  (FOLDED[text.charCodeAt(at + 2) & 255] ?? 0);

const gramOf = (first: number, second: number) =>
  Math.imul(Math.imul(first, 0x9e3779b1) ^ second, 0x85ebca6b) >>> (32 - FILTER_BITS);

function standsAt(text: string, at: number, secret: string): boolean {
  if (at < 0 || at + secret.length > text.length) return false;
  for (let index = secret.length - 1; index >= 0; index--) {
    if (fold(text.charCodeAt(at + index)) !== fold(secret.charCodeAt(index))) return false;
  }
  return true;
}

/** Every secret that the gateway knows. A search takes the same time however many there are. */
export class Secrets {
  readonly #byOwner = new Map<string, readonly string[]>();
  readonly #holders = new Map<string, number>();
  readonly #index = new Map<number, { secret: string; offset: number }[]>();
  /** A bit for each gram in the index. It is small enough to stay in the processor's cache. */
  readonly #filter = new Int32Array(2 ** FILTER_BITS / 32);
  /** A ring. */
  readonly #passing: string[] = [];
  #oldest = 0;

  /** Replaces what `owner` holds. What it no longer does stays among the passing secrets. */
  keep(owner: string, secrets: readonly string[]): void {
    const before = this.#byOwner.get(owner) ?? [];
    if (before.length === secrets.length && before.every((secret, index) => secret === secrets[index])) return;
    this.#byOwner.set(owner, secrets);
    for (const secret of secrets) this.#count(secret, 1);
    this.pass(before.filter((secret) => !secrets.includes(secret)));
    for (const secret of before) this.#count(secret, -1);
  }

  /** Adds secrets that no account holds on to, such as one request's signature. The latest thousand are kept. */
  pass(secrets: readonly string[]): void {
    for (const secret of secrets) {
      this.#count(secret, 1);
      this.#count(this.#passing[this.#oldest] ?? '', -1);
      this.#passing[this.#oldest] = secret;
      this.#oldest = (this.#oldest + 1) % PASSING_KEPT;
    }
  }

  /** Where secrets stand in `text`, plainly or under up to two layers of URL, JSON or HTML escapes. In order, and apart. */
  find(text: string): Span[] {
    const spans = text.length < SHORTEST ? [] : this.#search(text, 2);
    if (spans.length < 2) return spans;
    const merged: Span[] = [];
    for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
      const last = merged.at(-1);
      if (last && start < last[1]) last[1] = Math.max(last[1], end);
      else merged.push([start, end]);
    }
    return merged;
  }

  #search(text: string, layers: number): Span[] {
    const spans: Span[] = [];
    const filter = this.#filter;
    for (let at = 0, first = tripleAt(text, 0); at + GRAM <= text.length; at += STRIDE) {
      const second = tripleAt(text, at + STRIDE);
      const gram = gramOf(first, second);
      first = second;
      if (((filter[gram >> 5] ?? 0) & (1 << gram)) === 0) continue;
      for (const { secret, offset } of this.#index.get(gram) ?? []) {
        if (standsAt(text, at - offset, secret)) spans.push([at - offset, at - offset + secret.length]);
      }
    }
    const plain = layers > 0 ? unescape(text) : text;
    return plain.length === text.length ? spans : spans.concat(inOriginal(text, this.#search(plain, layers - 1)));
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

    // The end of a key is random, where its start is the same for a whole platform.
    for (let offset = secret.length - SHORTEST; offset <= secret.length - GRAM; offset++) {
      const gram = gramOf(tripleAt(secret, offset), tripleAt(secret, offset + STRIDE));
      const entries = this.#index.get(gram) ?? [];
      const changed =
        change === 1 ? [...entries, { secret, offset }] : entries.filter((entry) => entry.secret !== secret);
      if (changed.length > 0) this.#index.set(gram, changed);
      else this.#index.delete(gram);
      const others = (this.#filter[gram >> 5] ?? 0) & ~(1 << gram);
      this.#filter[gram >> 5] = others | (Number(changed.length > 0) << gram);
    }
  }
}

/** Each escape becomes one character. */
export function unescape(text: string): string {
  let [plain, from] = ['', 0];
  for (let match; (match = ESCAPE.exec(text)); from = ESCAPE.lastIndex) {
    const hex = match[1] ?? match[2] ?? match[4];
    plain +=
      text.slice(from, match.index) + (match[3] ?? String.fromCharCode(hex ? parseInt(hex, 16) : Number(match[5])));
  }
  return from === 0 ? text : plain + text.slice(from);
}

/** Turns places in the unescaped text into places in `text`. */
function inOriginal(text: string, spans: Span[]): Span[] {
  if (spans.length === 0) return spans;
  const places = new Map<number, number>();
  const escapes = text.matchAll(ESCAPE);
  let [shift, next] = [0, escapes.next()];
  for (const place of spans.flat().sort((a, b) => a - b)) {
    for (; !next.done && next.value.index - shift < place; next = escapes.next()) shift += next.value[0].length - 1;
    places.set(place, place + shift);
  }
  return spans.map(([start, end]) => [places.get(start) ?? start, places.get(end) ?? end]);
}
