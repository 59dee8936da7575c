// https://github.com/bitcoin/bips/blob/master/bip-0039.mediawiki
import { createHash } from 'node:crypto';
import { setImmediate as breathe } from 'node:timers/promises';
import { isOrdinaryText, LOOK_BACK } from './prose.js';
import type { ShapeMatch } from './shapes.js';
import { testPhrases } from './test-vectors.js';
import { FEWEST_WORDS, type WordRun } from './word-runs.js';

const LENGTHS = [24, 21, 18, 15, 12];
const WORDS_PER_TURN = 1000;
/** Checksums cost time. A text that has more different rows of listed words than this counts as a match itself. */
const MOST_ROWS = 5000;

/** The valid mnemonics in these runs of `text`, but for test phrases and for what is valid only by chance. */
export async function* mnemonicsIn(text: string, runs: WordRun[]): AsyncGenerator<ShapeMatch> {
  const tried = new Set<string>();
  for (const { words, starts } of runs) {
    const numbers = await numbersOf(words);
    let foundUpTo = 0;
    for (const [from, index] of starts.slice(0, 1 - FEWEST_WORDS).entries()) {
      if (from % WORDS_PER_TURN === WORDS_PER_TURN - 1) await breathe();
      if (!mayBeRandom(numbers.slice(from, from + FEWEST_WORDS))) continue;
      // All that the verdict depends on, so that a repeated passage is checked once.
      const last = Math.min(from + Math.max(...LENGTHS), words.length) - 1;
      const before = text.slice(Math.max(0, index - LOOK_BACK), index);
      const row = JSON.stringify([before, text.slice(index, starts[last]), words[last]]);
      if (tried.has(row)) continue;
      if (tried.add(row).size > MOST_ROWS) {
        yield {
          what: 'more of the words of mnemonics than Postern can check',
          index,
          value: text,
          isPlaceholder: false,
        };
        return;
      }
      for (const to of LENGTHS.map((length) => from + length)) {
        if (to > words.length || to <= foundUpTo || !isValid(numbers.slice(from, to))) continue;
        const phrase = { words: words.slice(from, to), starts: starts.slice(from, to) };
        if (isOrdinaryText(text, phrase)) continue;
        foundUpTo = to;
        yield { what: 'a valid mnemonic', index, value: phrase.words.join(' '), isPlaceholder: false };
      }
    }
  }
}

/** Each word's number on the list, or -1. Test phrases are blanked, since part of one and the next word may be valid too. */
async function numbersOf(words: string[]): Promise<number[]> {
  const { wordlists } = await import('ethers');
  const blanked = words.join(' ').replace(await testPhrases(), (phrase) => phrase.replace(/\w+/g, '-'));
  return blanked.split(' ').map((word) => wordlists.en?.getWordIndex(word) ?? -1);
}

/** A few words over and over are a placeholder, and words in the list's own order are a copy of it. */
function mayBeRandom(numbers: number[]): boolean {
  if (numbers.includes(-1) || new Set(numbers).size <= numbers.length / 2) return false;
  return numbers.filter((number, at) => number - 1 === numbers[at - 1]).length < numbers.length / 3;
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
