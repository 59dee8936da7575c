// https://github.com/bitcoin/bips/blob/master/bip-0039.mediawiki
import { createHash } from 'node:crypto';
import { setImmediate as breathe } from 'node:timers/promises';
import { isOrdinaryText } from './prose.js';
import type { ShapeMatch } from './shapes.js';
import { testPhrases } from './test-vectors.js';
import { FEWEST_WORDS, type WordRun } from './word-runs.js';

const LENGTHS = [24, 21, 18, 15, 12];
const WORDS_PER_TURN = 1000;

/** The valid mnemonics in a run of words from `text`, but for test phrases and for what is valid only by chance. */
export async function* mnemonicsIn(text: string, { words, starts }: WordRun): AsyncGenerator<ShapeMatch> {
  const { wordlists } = await import('ethers');
  // Test phrases are blanked first, since part of one and the word next to it may be valid too.
  const blanked = words.join(' ').replace(await testPhrases(), (phrase) => phrase.replace(/\w+/g, '-'));
  const numbers = blanked.split(' ').map((word) => wordlists.en?.getWordIndex(word) ?? -1);

  let foundUpTo = 0;
  for (let from = 0; from + FEWEST_WORDS <= words.length; from++) {
    if (from % WORDS_PER_TURN === WORDS_PER_TURN - 1) await breathe();
    if (!mayBeRandom(numbers.slice(from, from + FEWEST_WORDS))) continue;
    for (const to of LENGTHS.map((length) => from + length)) {
      if (to > words.length || to <= foundUpTo || !isValid(numbers.slice(from, to))) continue;
      const phrase = { words: words.slice(from, to), starts: starts.slice(from, to) };
      if (isOrdinaryText(text, phrase)) continue;
      foundUpTo = to;
      yield { what: 'a valid mnemonic', index: starts[from] ?? 0, value: phrase.words.join(' '), isPlaceholder: false };
    }
  }
}

/** A few words over and over are a placeholder, and words in alphabetical order are from the list itself. */
function mayBeRandom(numbers: number[]): boolean {
  if (numbers.includes(-1) || new Set(numbers).size <= numbers.length / 2) return false;
  return numbers.some((number, at) => number < (numbers[at - 1] ?? 0));
}

/** Each word is 11 bits. The last bits, one for every three words, are the start of the SHA-256 of the others. */
function isValid(numbers: number[]): boolean {
  if (numbers.includes(-1)) return false;
  const checkBits = numbers.length / 3;
  const all = numbers.reduce((bits, number) => (bits << 11n) | BigInt(number), 0n);
  const entropy = (all >> BigInt(checkBits)).toString(16).padStart(checkBits * 8, '0');
  const hash = createHash('sha256').update(entropy, 'hex').digest();
  return hash.readUInt8(0) >> (8 - checkBits) === Number(BigInt.asUintN(checkBits, all));
}
