export interface Piece {
  text: string;
  isChanged: boolean;
}

/** Past this many pairs of words, all that lies between the common start and the common end counts as changed. */
const MOST_PAIRS = 1_000_000;

/** Each of two texts in pieces, marking the words that the other lacks. */
export function diff(before: string, after: string): [Piece[], Piece[]] {
  const [a, b] = [wordsOf(before), wordsOf(after)];
  let [start, end] = [0, 0];
  const shorter = Math.min(a.length, b.length);
  while (start < shorter && a[start] === b[start]) start++;
  while (start + end < shorter && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [keptA, keptB] = common(a.slice(start, a.length - end), b.slice(start, b.length - end));
  const piecesOf = (words: string[], kept: Set<number>) => {
    const pieces: Piece[] = [];
    words.forEach((text, index) => {
      const isChanged = index >= start && index < words.length - end && !kept.has(index - start);
      const last = pieces.at(-1);
      if (last?.isChanged === isChanged) last.text += text;
      else pieces.push({ text, isChanged });
    });
    return pieces;
  };
  return [piecesOf(a, keptA), piecesOf(b, keptB)];
}

const wordsOf = (text: string): string[] => text.match(/[\p{L}\p{M}\p{N}]+|[^]/gu) ?? [];

/** The places, in each list, of a longest common subsequence. */
function common(a: string[], b: string[]): [Set<number>, Set<number>] {
  const kept: [Set<number>, Set<number>] = [new Set(), new Set()];
  if (a.length * b.length > MOST_PAIRS) return kept;
  const width = b.length + 1;
  const lengths = new Uint16Array((a.length + 1) * width);
  const from = (i: number, j: number) => lengths[i * width + j] ?? 0;
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--)
      lengths[i * width + j] = a[i] === b[j] ? from(i + 1, j + 1) + 1 : Math.max(from(i + 1, j), from(i, j + 1));
  }
  for (let [i, j] = [0, 0]; i < a.length && j < b.length;) {
    if (a[i] === b[j]) {
      kept[0].add(i++);
      kept[1].add(j++);
    } else if (from(i + 1, j) >= from(i, j + 1)) i++;
    else j++;
  }
  return kept;
}
