import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { auditFiles, type Trail } from '../../src/audit/files.js';
import { isObject, parseJson, type JsonObject } from '../../src/lib/json.js';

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
