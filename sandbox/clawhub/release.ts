import { z } from 'zod';
import type { SimRequest } from '../kit/simulator.js';
import { isManifest, type Release, type SkillFile, type User } from './hub.js';
import { badBody, parseJson } from './request.js';
import { MAX_FILE_BYTES, uploadedFile, type Uploads } from './uploads.js';

const MAX_TOTAL_BYTES = 50 * 1024 * 1024;
const SEMVER = /^(0|[1-9]\d*)\.(0|[1-9]\d*)\.(0|[1-9]\d*)(-[\dA-Za-z.-]+)?(\+[\dA-Za-z.-]+)?$/;

const metadata = z.object({
  slug: z
    .string()
    .min(3)
    .max(96)
    .regex(/^[a-z0-9]+(-[a-z0-9]+)*$/, 'must be a-z and 0-9, with single hyphens between'),
  displayName: z.string().trim().min(1),
  version: z.string().regex(SEMVER, 'must be valid semver'),
  changelog: z.string(),
  tags: z.array(z.string()).default([]),
  acceptLicenseTerms: z.literal(true, 'the MIT-0 license terms must be accepted'),
  ownerHandle: z.string().optional(),
});
const ticketed = metadata.extend({ files: z.array(uploadedFile) });

/** Reads a publish in either of its forms, and checks all that can be checked without the database. */
export async function readRelease(request: SimRequest, user: User, uploads: Uploads): Promise<Release> {
  const isMultipart = request.headers['content-type']?.toLowerCase().startsWith('multipart/form-data');
  const sent = isMultipart ? await readMultipart(request) : readTicketed(request, user, uploads);
  const { slug, displayName, version, changelog, tags, files, ownerHandle } = sent;
  if (ownerHandle && ownerHandle.replace(/^@/, '') !== user.handle) {
    throw badBody(`You do not have publish access for ${ownerHandle}`);
  }
  checkFiles(files);
  return { slug, displayName, version, changelog, tags: tags.length > 0 ? tags : ['latest'], files };
}

function readTicketed({ body }: SimRequest, user: User, uploads: Uploads) {
  const sent = parseJson(body.toString(), ticketed);
  return { ...sent, files: sent.files.map((file) => uploads.file(user, file)) };
}

async function readMultipart({ body, headers }: SimRequest) {
  const response = new Response(body, { headers: { 'content-type': headers['content-type'] ?? '' } });
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it is discouraged for buffering, which is already done
  const form = await response.formData().catch(() => {
    throw badBody('Invalid multipart body');
  });
  const payload = form.get('payload');
  if (typeof payload !== 'string') throw badBody('Missing payload');
  const files: SkillFile[] = [];
  for (const part of form.getAll('files')) {
    if (typeof part === 'string') continue;
    files.push({ path: part.name, contentType: part.type, bytes: Buffer.from(await part.arrayBuffer()) });
  }
  return { ...parseJson(payload, metadata), files };
}

function checkFiles(files: SkillFile[]): void {
  if (!files.some(isManifest)) throw badBody('SKILL.md is required');
  for (const { path, bytes } of files) {
    if (path.split('/').some((part) => part === '' || part === '..')) throw badBody(`Invalid file path ${path}`);
    if (path.toLowerCase() === 'skill-card.md') throw badBody('skill-card.md is generated and cannot be published');
    if (bytes.length > MAX_FILE_BYTES) throw badBody(`File ${path} exceeds the 10MB limit`);
  }
  const total = files.reduce((sum, { bytes }) => sum + bytes.length, 0);
  if (total > MAX_TOTAL_BYTES) throw badBody('Skill bundle exceeds the 50MB limit');
}
