// URL, JSON and HTML escapes, under which a secret may stand.

export type Span = [start: number, end: number];

const ESCAPE = /%([\da-f]{2})|\\u([\da-f]{4})|\\(["/\\])|&#x([\da-f]{1,4});|&#(\d{1,5});/gi;
const [PERCENT, BACKSLASH, AMPERSAND, HASH, SLASH, ZERO, LOWER_U] = [0x25, 0x5c, 0x26, 0x23, 0x2f, 0x30, 0x75];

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

/**
 * Whether an escape may start here that stands for an ASCII character other than a quote or a backslash. The escapes
 * that are common in JSON do not, and so can hide only a secret that has such a character itself.
 */
export function mayHideAscii(bytes: Uint8Array, at: number): boolean {
  const [first, next = 0] = [bytes[at], bytes[at + 1]];
  if (first === AMPERSAND) return next === HASH;
  if (first === BACKSLASH) return next === SLASH || ((next | 0x20) === LOWER_U && bytes[at + 2] === ZERO);
  return first === PERCENT && next >= ZERO && next <= ZERO + 7;
}

export const startsEscape = (byte: number): boolean => byte === PERCENT || byte === BACKSLASH || byte === AMPERSAND;

/** Turns places in the unescaped text into places in `text`. */
export function inOriginal(text: string, spans: readonly Span[]): Span[] {
  if (spans.length === 0) return [];
  const places = new Map<number, number>();
  const escapes = text.matchAll(ESCAPE);
  let [shift, next] = [0, escapes.next()];
  for (const place of spans.flat().sort((a, b) => a - b)) {
    for (; !next.done && next.value.index - shift < place; next = escapes.next()) shift += next.value[0].length - 1;
    places.set(place, place + shift);
  }
  return spans.map(([start, end]) => [places.get(start) ?? start, places.get(end) ?? end]);
}
