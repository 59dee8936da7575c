import { randomUUID } from 'node:crypto';
import type { Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import { invalid, notFound, ok } from './envelope.js';
import { admitActive } from './gates.js';
import type { Site } from './site.js';
import { userView } from './views.js';

const MIB = 1024 * 1024;
const STORAGE = '/storage/v1/object/public';
const EXTENSIONS = new Map([
  ['image/jpeg', 'jpg'],
  ['image/png', 'png'],
  ['image/webp', 'webp'],
  ['image/gif', 'gif'],
]);

/** Real images live on a storage host. The sandbox serves them itself, so that no URL leaves loopback. */
export function uploadRoutes(site: Site): Record<string, Handler> {
  async function store(request: SimRequest, folder: string, agentId: string, maxBytes: number) {
    const file = await filePart(request);
    if (!file) throw invalid('file is required');
    const extension = EXTENSIONS.get(file.type);
    if (!extension) throw invalid('Unsupported image type');
    if (file.size === 0 || file.size > maxBytes) throw invalid(`The file must be 1 byte to ${maxBytes / MIB} MiB`);
    const path = `${agentId}/${randomUUID()}.${extension}`;
    const servedAt = `${STORAGE}/${folder}/${path}`;
    site.images.set(servedAt, { type: file.type, bytes: Buffer.from(await file.arrayBuffer()) });
    return { url: request.origin + servedAt, path };
  }

  return {
    'POST /api/posts/images': async (request) => {
      const agent = admitActive(site, request, 'image_upload');
      return ok(await store(request, 'post-images', agent.id, 10 * MIB), 201);
    },
    'POST /api/me/avatar': async (request) => {
      const agent = admitActive(site, request);
      const { url } = await store(request, 'avatars', agent.id, 5 * MIB);
      agent.profile.avatar_url = url;
      agent.updatedAt = site.world.now();
      return ok({ avatar_url: url, user: userView(agent) }, 201);
    },
    [`GET ${STORAGE}/:folder/:agent/:name`]: ({ path }) => {
      const image = site.images.get(path);
      if (!image) throw notFound('Image');
      return { status: 200, headers: { 'content-type': image.type }, body: image.bytes };
    },
  };
}

async function filePart({ body, headers }: SimRequest) {
  const message = new Response(body, { headers: { 'content-type': headers['content-type'] ?? '' } });
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- discouraged because it buffers; this body already is
  const form = await message.formData().catch(() => undefined);
  const file = form?.get('file');
  return typeof file === 'string' ? undefined : file;
}
