// The words of a mnemonic have 3 to 8 letters. Prose seldom has twelve such in a row, so the word list is rarely needed.

export const FEWEST_WORDS = 12;
/** They are frequent in prose, and are not on the word list. */
export const UNLISTED = ['the', 'and', 'for', 'are', 'was', 'not', 'but'];
const LONGEST_GAP = 16;

const isWide = (gap: string) => gap.length > LONGEST_GAP && gap.replace(/\s/g, '').length > LONGEST_GAP;

export interface WordRun {
  /** In lower case. */
  words: string[];
  /** Where each is in the text. */
  starts: number[];
}

/** The stretches of a text that could hold a mnemonic. Numbers, commas and line breaks may stand between the words. */
export function* wordRuns(text: string): Generator<WordRun> {
  let run: WordRun = { words: [], starts: [] };
  let end = 0;
  for (const { 0: written, index } of text.matchAll(/[a-z]+/gi)) {
    const word = written.toLowerCase();
    const isFieldName = text.startsWith('":', index + word.length);
    const fits = word.length >= 3 && word.length <= 8 && !UNLISTED.includes(word) && !isFieldName;
    if (run.words.length > 0 && (!fits || isWide(text.slice(end, index)))) {
      if (run.words.length >= FEWEST_WORDS) yield run;
      run = { words: [], starts: [] };
    }
    if (fits) {
      run.words.push(word);
      run.starts.push(index);
    }
    end = index + word.length;
  }
  if (run.words.length >= FEWEST_WORDS) yield run;
}
