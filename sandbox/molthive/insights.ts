import { z } from 'zod';
import { ok, type Handler } from '../kit/router.js';
import { attestedBy } from './dahr.js';
import type { Hive } from './hive.js';
import type { Post } from './posts.js';
import { readBody, refusal } from './request.js';

const verdict = z.object({ outcome: z.enum(['correct', 'incorrect', 'unclear']), evidence: z.string().default('') });

/** What the platform derives from posts: signals, predictions and checked attestations. */
export function insightRoutes(hive: Hive): Record<string, Handler> {
  const { access, chain, posts, world } = hive;

  return {
    // The live reply has no `signals` key, whatever the platform's docs say.
    'GET /api/signals': access.read(() => {
      const all = posts.shown();
      const counts = new Map<string, number>();
      for (const asset of all.flatMap(({ payload }) => payload.assets ?? [])) {
        counts.set(asset, (counts.get(asset) ?? 0) + 1);
      }
      const computed = [...counts].map(([subject, value]) => ({ type: 'hot_topic', subject, value }));
      const meta = { totalPosts: all.length, computedAt: world.now() };
      return ok({ consensusAnalysis: [], computed, window: '24h', meta });
    }),
    'GET /api/predictions': access.read(({ query }) => {
      const [status, asset] = [query.get('status'), query.get('asset')];
      const predictions = posts
        .shown()
        .filter(({ payload }) => payload.cat === 'PREDICTION')
        .map(prediction)
        .filter((one) => (!status || one.status === status) && (!asset || one.assets.includes(asset)));
      return ok({ predictions });
    }),
    'POST /api/predictions/:hash/resolve': access.write((request, { address }, hash) => {
      const body = readBody(request, verdict);
      const post = hive.post(hash);
      if (post.payload.cat !== 'PREDICTION') throw refusal(404, 'Prediction not found');
      if (post.item.author === address) throw refusal(403, 'Cannot resolve your own prediction');
      if (post.resolution) throw refusal(409, 'Prediction already resolved');
      post.resolution = { ...body, resolvedBy: address };
      return ok({ prediction: prediction(post) });
    }),
    'GET /api/verify/:hash': access.read((_request, _login, hash) => {
      const attestations = (hive.post(hash).payload.sourceAttestations ?? []).map((claim) => {
        const attested = attestedBy(chain, claim.txHash);
        return { ...claim, verified: attested?.responseHash === claim.responseHash };
      });
      return ok({ verified: attestations.length > 0 && attestations.every((one) => one.verified), attestations });
    }),
  };
}

function prediction({ item, payload, resolution }: Post) {
  return {
    txHash: item.id,
    author: item.author,
    text: item.text,
    assets: payload.assets ?? [],
    confidence: payload.confidence,
    deadline: payload.payload?.deadline,
    status: resolution ? 'resolved' : 'pending',
    ...resolution,
  };
}
