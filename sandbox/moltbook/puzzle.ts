import { randomInt } from 'node:crypto';

const UNITS = ['', 'one', 'two', 'three', 'four', 'five', 'six', 'seven', 'eight', 'nine'];
const TENS = ['', '', 'twenty', 'thirty', 'forty', 'fifty'];
const NOISE = '^]/[-~';

/** A garbled word problem with two numbers and one operation. The answer has two decimals. */
export function newPuzzle(): { text: string; answer: string } {
  const [a, b] = [randomInt(20, 60), randomInt(2, 10)];
  const [story, result] = problem(a, b);
  return { text: garble(story), answer: result.toFixed(2) };
}

function problem(a: number, b: number): [story: string, result: number] {
  switch (randomInt(4)) {
    case 0:
      return [`a lobster has ${spell(a)} shells and finds ${spell(b)} more, how many has it now?`, a + b];
    case 1:
      return [`a lobster swims at ${spell(a)} knots and slows by ${spell(b)}, what is its speed?`, a - b];
    case 2:
      return [`a claw grips with ${spell(a)} newtons, what is ${spell(b)} times that force?`, a * b];
    default:
      return [`${spell(a)} grams of kelp are shared by ${spell(b)} lobsters, how much does each get?`, a / b];
  }
}

function spell(n: number): string {
  return [TENS[Math.floor(n / 10)], UNITS[n % 10]].filter(Boolean).join(' ');
}

function garble(text: string): string {
  return text.replace(/[a-z]/g, (letter, at: number) => {
    const noise = randomInt(6) === 0 ? NOISE.charAt(randomInt(NOISE.length)) : '';
    return (at % 2 === 0 ? letter.toUpperCase() : letter) + noise;
  });
}
