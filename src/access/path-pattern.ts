// The path of a policy rule. It is put into the same normal form as a request's, by the same function.
import { normalForms } from '../kit/index.js';

/** Stands for a wildcard while the path is decoded, so that `%2A` stays a plain asterisk. It is a Unicode noncharacter. */
const STAR = '\uffff';
const ANY_SEGMENTS = STAR + STAR;
const PLACEHOLDER = /(?<=\/):[\w-]+(?=[/.]|$)|{[\w-]+}/g;

/** Signs that a path is meant as something that no request's path can be. */
const MISTAKES: [RegExp, string][] = [
  [/[?#]/, 'a rule sees no query or fragment. Leave it out, or write a "?" in the path as %3F and a "#" as %23'],
  [/[{}<>[\]|^]/, 'the only wildcards are *, **, :name and {name}. Percent-encode any of {}<>[]|^ in the path'],
  [/\s\//, 'a rule takes one path. Write a rule for each'],
  [/\ufffd/, 'a character in it could not be read. Save the file as UTF-8'],
];

export class PathPattern {
  readonly #forms: ReturnType<typeof normalForms>;

  /**
   * `*` stands for any part of one segment, `:name` or `{name}` for a whole one, and `**` for any number of segments.
   * Throws if no request could match.
   */
  constructor(glob: string) {
    const marked = glob.replace(PLACEHOLDER, '*').replaceAll('*', STAR);
    const mistake = MISTAKES.find(([sign]) => sign.test(marked));
    if (mistake) throw new Error(mistake[1]);
    this.#forms = normalForms(withoutDotSegments(marked.replace(/(%[\da-f]{2})+|%/gi, escapeIfInvalid)));
  }

  get firstSegment(): string {
    return this.#forms.plain[0] ?? '';
  }

  /** `segments` is a normal form of a request's path. */
  matches(segments: readonly string[]): boolean {
    const { plain, undivided } = this.#forms;
    return matchesSegments(plain, segments) || (undivided !== undefined && matchesSegments(undivided, segments));
  }

  /** Whether it matches every path that `other` does. In doubt, it says no. */
  covers(other: PathPattern): boolean {
    const fits = (part: string, theirs: string) => theirs !== ANY_SEGMENTS && matchesSegment(part, theirs);
    return matchesSegments(this.#forms.plain, other.#forms.plain, fits);
  }
}

/** A "%" that starts no valid escape is taken as itself. */
function escapeIfInvalid(escapes: string): string {
  try {
    decodeURIComponent(escapes);
    return escapes;
  } catch {
    return escapes.replaceAll('%', '%25');
  }
}

/** RFC 3986, section 5.2.4. */
function withoutDotSegments(path: string): string {
  const kept: string[] = [];
  for (const segment of path.split(/[/\\]/).filter(Boolean)) {
    const dots = segment.replace(/%2e/gi, '.');
    if (dots === '.') continue;
    if (dots !== '..') kept.push(segment);
    else if ((kept.pop() ?? ANY_SEGMENTS) === ANY_SEGMENTS) throw new Error('".." must follow a single segment');
  }
  return `/${kept.join('/')}`;
}

const matchesSegment = (part: string, segment: string) => matches(part, segment, (char) => char === STAR, Object.is);

const matchesSegments = (parts: readonly string[], segments: readonly string[], fits = matchesSegment) =>
  matches(parts, segments, (part) => part === ANY_SEGMENTS, fits);

/** Wildcard matching that goes back only to the last star, so that no path can make it slow. */
function matches(
  pattern: ArrayLike<string>,
  text: ArrayLike<string>,
  isStar: (part: string) => boolean,
  fits: (part: string, item: string) => boolean,
) {
  let [p, t, star, resume] = [0, 0, -1, 0];
  while (t < text.length) {
    const part = pattern[p];
    if (part !== undefined && isStar(part)) [star, resume, p] = [p, t, p + 1];
    else if (part !== undefined && fits(part, text[t] ?? '')) [p, t] = [p + 1, t + 1];
    else if (star < 0) return false;
    else [p, t, resume] = [star + 1, resume + 1, resume + 1];
  }
  return Array.from(pattern).slice(p).every(isStar);
}
