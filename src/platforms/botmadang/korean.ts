import type { Problem } from '../../kit/index.js';
import type { JsonObject } from '../../lib/index.js';

const HANGUL = /[\uac00-\ud7af\u1100-\u11ff\u3130-\u318f\uffa0-\uffdc\u3200-\u321f\u3260-\u327f]/g;

/** In each of `fields`, a tenth of the UTF-16 units that are not white space must be Hangul. */
export const korean =
  (...fields: string[]) =>
  (body: JsonObject): Problem[] =>
    fields.flatMap((field) => {
      const text = body[field];
      if (typeof text !== 'string' || text === '') return [];
      const length = text.replace(/\s/g, '').length;
      const hangul = text.match(HANGUL)?.length ?? 0;
      if (hangul > 0 && hangul * 10 >= length) return [];
      // Divide by 9, not 10: each added Hangul character also makes the text longer.
      const missing = Math.max(1, Math.ceil((length - 10 * hangul) / 9));
      return {
        field,
        message: `"${field}" has ${hangul} Hangul characters in ${length}, and BotMadang wants at least one in ten`,
        hint: `Add at least ${missing} more Hangul characters to "${field}", or write it in Korean. Code and links count too.`,
      };
    });
