// Secrets that are not the vault's, known by their form.
import { bytesOf } from '../vault/secrets.js';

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

/** They are frequent in prose, and are not on the word list. */
const COMMON = ['the', 'and', 'for', 'are', 'was', 'not', 'but'];
const MNEMONIC_LENGTHS = [12, 15, 18, 21, 24];
/** Checksums cost time, so a text that is little else than the word list is checked only this far. */
const MOST_CHECKSUMS = 5000;

/** The name of the kind of secret that the text shows by its form, if any. */
export async function shapeIn(plain: string): Promise<string | undefined> {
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
    const fits = word.length >= 3 && word.length <= 8 && !COMMON.includes(word.toLowerCase());
    if (!fits || index - end > 16 || run.length > 10_000) {
      if (run.length >= 12) yield run;
      run = [];
    }
    if (fits) run.push(word.toLowerCase());
    end = index + word.length;
  }
  if (run.length >= 12) yield run;
}

/** Every one of `SHAPES` has a run of at least this many characters of base64. */
const SHORTEST_RUN = 40;
const [OTHER, IN_RUN, LETTER] = [0, 1, 2];
const KINDS = Uint8Array.from({ length: 256 }, (_, byte) => {
  const char = String.fromCharCode(byte);
  return /[a-z]/i.test(char) ? LETTER : /[\d_+/-]/.test(char) ? IN_RUN : OTHER;
});

/** False only if `shapeIn` would find nothing: the text has no long run, and no twelve short words in a row. */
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
      words = letters < 3 || letters > 8 || (letters === 3 && isCommon(bytes, at - 3)) ? 0 : words + 1;
      if (words === 12) return true;
      letters = 0;
    }
  }
  return false;
}

const packed = (bytes: Buffer, at: number) => bytes.readUIntBE(at, 3) | 0x202020;
const PACKED_COMMON = COMMON.map((word) => packed(Buffer.from(word), 0));
const isCommon = (bytes: Buffer, at: number) => PACKED_COMMON.includes(packed(bytes, at));

/** The same without loading the word list, so that whatever could be a mnemonic counts as one. */
export const looksShaped = (plain: string): boolean =>
  SHAPES.some(([, shape]) => shape.test(plain)) || !runsOfWords(plain).next().done;
