import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export type Trail = 'posts' | 'verify';

/** Oldest first within each trail. Anything else in the folder is not Postern's. */
export function auditFiles(folder: string): { path: string; trail: string; day: string }[] {
  return (existsSync(folder) ? readdirSync(folder).sort() : []).flatMap((name) => {
    const [, trail, day] = /^(posts|verify)_(\d{4}-\d\d-\d\d)\.jsonl$/.exec(name) ?? [];
    return trail && day ? { path: join(folder, name), trail, day } : [];
  });
}
