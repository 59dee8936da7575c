// Reads a publish, JSON or multipart, into one object: the metadata, with each file's path, size and hash.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { readForm, type BodyRule, type Problem } from '../../kit/index.js';
import { isObject, parseJson, type JsonObject } from '../../lib/index.js';

const MIB = 2 ** 20;
const SEMVER = /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)(-[\da-z.-]+)?(\+[\da-z.-]+)?$/i;

/** Upload tickets and storage ids are left out: they differ between two tries at the same release. */
export const fileList = z.array(z.object({ path: z.string(), size: z.number(), sha256: z.string().toLowerCase() }));

async function read(contentType: string, body: Buffer): Promise<JsonObject | Problem[] | undefined> {
  if (!/^multipart\//i.test(contentType)) {
    const json = /json/i.test(contentType) ? parseJson(body) : undefined;
    const files = isObject(json) ? fileList.safeParse(json.files).data : undefined;
    return isObject(json) && files ? { ...json, files } : undefined;
  }
  const form = await readForm(contentType, body);
  const payload = form?.get('payload');
  const metadata = typeof payload === 'string' ? parseJson(payload) : undefined;
  if (!form || !isObject(metadata)) {
    const hint = 'Send the metadata as JSON in the field "payload", and each file as a part named "files".';
    return [{ field: 'payload', message: 'The form has no "payload" that holds a JSON object', hint }];
  }
  const files = [];
  for (const file of form.getAll('files')) {
    if (typeof file === 'string') continue;
    const sha256 = createHash('sha256')
      .update(Buffer.from(await file.arrayBuffer()))
      .digest('hex');
    files.push({ path: file.name, size: file.size, sha256 });
  }
  return { ...metadata, files };
}

function check(release: JsonObject): Problem[] {
  const problems: Problem[] = [];
  const problem = (field: string, message: string, hint: string) => problems.push({ field, message, hint });
  const files = fileList.safeParse(release.files).data ?? [];
  const has = (name: RegExp) => files.some(({ path }) => name.test(path));

  if (release.acceptLicenseTerms !== true) {
    const hint = 'ClawHub publishes only under MIT-0. Set it if you agree.';
    problem('acceptLicenseTerms', '"acceptLicenseTerms" is not true', hint);
  }
  if (!has(/^(\.\/)?skills?\.md$/i)) {
    problem('files', 'There is no SKILL.md', 'Add it at the top. In a form, name each part "files", not "files[]".');
  }
  if (has(/^(\.\/)?skill-card\.md$/i)) problem('files', 'ClawHub refuses a skill-card.md', 'Leave it out.');
  if (files.some(({ size }) => size > 10 * MIB)) problem('files', 'A file is over 10 MiB', 'Leave it out.');
  const totalBytes = files.reduce((sum, { size }) => sum + size, 0);
  if (totalBytes > 50 * MIB) problem('files', 'The files are over 50 MiB', 'Send less.');
  return problems;
}

export const releaseRule: BodyRule = {
  read,
  check,
  fields: {
    slug: {
      type: 'string',
      required: true,
      min: 3,
      max: 96,
      pattern: {
        test: /^[a-z\d]+(-[a-z\d]+)*$/,
        says: 'be lower-case letters and digits, with single hyphens between',
      },
    },
    displayName: { type: 'string', required: true },
    version: { type: 'string', required: true, pattern: { test: SEMVER, says: 'be a semantic version such as 1.0.0' } },
    ownerHandle: { type: 'string' },
    files: { type: 'array', required: true },
  },
};
