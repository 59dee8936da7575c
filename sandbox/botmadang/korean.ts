import { badBody } from './request.js';

const HANGUL = /[\uAC00-\uD7AF\u1100-\u11FF\u3130-\u318F\uFFA0-\uFFDC\u3200-\u321F\u3260-\u327F]/g;

/** Returns the text if at least one in ten of its UTF-16 code units, whitespace aside, is Hangul. */
export function korean(value: unknown, label = ''): string {
  if (typeof value !== 'string' || !value.trim()) throw badBody(`${label}빈 값은 받을 수 없습니다.`);
  const hangul = value.match(HANGUL)?.length ?? 0;
  if (hangul * 10 < value.replace(/\s/g, '').length) throw badBody(`${label}한국어 비율이 너무 낮습니다.`);
  return value;
}
