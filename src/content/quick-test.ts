// One pass over a text, which spares most requests the search for shapes.
import { bytesOf } from '../vault/secrets.js';
import { FEWEST_WORDS, UNLISTED } from './word-runs.js';

/** A private key, and each of Postern's own keys, has a run of at least this many characters of base64. */
const SHORTEST_RUN = 40;
const [OTHER, IN_RUN, LETTER] = [0, 1, 2];
const KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const char = String.fromCharCode(byte);
  return /[a-z]/i.test(char) ? LETTER : /[\d_+/-]/.test(char) ? IN_RUN : OTHER;
});

/** False only if the text has no long run, and no twelve short words in a row. */
export function mayHaveShape(plain: string): boolean {
  if (plain.length < SHORTEST_RUN) return false;
  const bytes = bytesOf(plain.replace(/[^\0-\xff]/g, ' '));
  let [run, letters, words] = [0, 0, 0];
  for (let at = 0; at <= plain.length; at++) {
    const kind = at < plain.length ? KINDS[bytes[at] ?? 0] : OTHER;
    run = kind === OTHER ? 0 : run + 1;
    if (run === SHORTEST_RUN) return true;
    if (kind === LETTER) letters += 1;
    else if (letters > 0) {
      words = letters < 3 || letters > 8 || (letters === 3 && isUnlisted(bytes, at - 3)) ? 0 : words + 1;
      if (words === FEWEST_WORDS) return true;
      letters = 0;
    }
  }
  return false;
}

const packed = (bytes: Buffer, at: number) => bytes.readUIntBE(at, 3) | 0x202020;
const PACKED_UNLISTED = UNLISTED.map((word) => packed(Buffer.from(word), 0));
const isUnlisted = (bytes: Buffer, at: number) => PACKED_UNLISTED.includes(packed(bytes, at));
