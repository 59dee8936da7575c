import { createReadStream, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { isObject, parseJson, type JsonObject } from '../lib/index.js';

export type Trail = 'posts' | 'verify';

/** Oldest first within each trail. Anything else in the folder is not Postern's. */
export function auditFiles(folder: string): { path: string; trail: string; day: string }[] {
  return (existsSync(folder) ? readdirSync(folder).sort() : []).flatMap((name) => {
    const [, trail, day] = /^(posts|verify)_(\d{4}-\d\d-\d\d)\.jsonl$/.exec(name) ?? [];
    return trail && day ? { path: join(folder, name), trail, day } : [];
  });
}

/** The last `limit` lines that `isWanted` accepts, oldest first, and how many were passed over as torn. */
export async function readTrail(folder: string, trail: Trail, limit: number, isWanted: (line: JsonObject) => boolean) {
  let lines: JsonObject[] = [];
  let torn = 0;
  for (const { path } of auditFiles(folder)
    .filter((file) => file.trail === trail)
    .reverse()) {
    if (lines.length >= limit) break;
    let day: JsonObject[] = [];
    for await (const text of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
      const line = parseJson(text.trim());
      if (!isObject(line)) torn += Number(text.trim() !== '');
      else if (isWanted(line) && day.push(line) > 2 * limit) day = day.slice(-limit);
    }
    lines = [...day, ...lines];
  }
  return { lines: lines.slice(-limit), torn };
}
