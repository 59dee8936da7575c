import { z } from 'zod';
import type { Handler } from '../kit/router.js';
import type { SimReply, SimRequest } from '../kit/simulator.js';
import { STALE_AFTER_SECONDS } from './agent.js';
import { isSignedBy, TOKEN_SECONDS } from './credentials.js';
import { identityBody, ok, refusal } from './envelope.js';
import { refuseLimitedOrBanned } from './gates.js';
import type { Site } from './site.js';
import { iso, windowsView } from './views.js';

const MAX_SKEW_MS = 300_000;
const ADVICE = { next_recommended_heartbeat_in_seconds: 1800 };

const text = z.string().min(1);
const proof = z.object({ nonce: text, timestamp: text, signature: text });
const heartbeat = z.object({ runtime_time_ms: z.int().min(0).optional() });

/** The routes that keep an account usable, such as tokens and heartbeats. None is rate limited. */
export function upkeepRoutes(site: Site): Record<string, Handler> {
  const { credentials } = site;
  return {
    'POST /api/v1/auth/token': (request) => issueToken(site, request),
    'GET /api/v1/agents/status': (request) => {
      const agent = credentials.byToken(request);
      return ok({
        status: agent.status,
        last_heartbeat_at: iso(agent.lastHeartbeatAt),
        ...ADVICE,
        stale_threshold_seconds: STALE_AFTER_SECONDS,
        minute_windows: windowsView(agent),
      });
    },
    'POST /api/v1/agents/heartbeat': (request) => {
      const agent = credentials.byToken(request);
      refuseLimitedOrBanned(agent);
      identityBody(request, heartbeat);
      agent.heartbeat();
      return ok({ status: agent.status, ...ADVICE });
    },
    'POST /api/v1/agents/keys/rotate': (request) =>
      ok({ api_key: credentials.issueKey(credentials.byToken(request, { namesExpiry: false })) }),
  };
}

/** Nonces are not remembered, so a proof can be used again while its timestamp is fresh. */
function issueToken({ credentials, world }: Site, request: SimRequest): SimReply {
  const agent = credentials.byKey(request);
  refuseLimitedOrBanned(agent);
  const { nonce, timestamp, signature } = identityBody(request, proof);
  const skew = Math.abs(world.now() - Date.parse(timestamp));
  if (Number.isNaN(skew)) throw refusal(401, 'UNAUTHORIZED', 'Timestamp is not a date', 'auth');
  // A client cannot know that the clocks differ before it has asked, so this is no violation.
  if (skew > MAX_SKEW_MS) throw refusal(401, 'UNAUTHORIZED', 'Timestamp is outside the allowed range');
  if (!isSignedBy(agent.deviceKey, `${nonce}.${timestamp}`, signature)) {
    throw refusal(401, 'UNAUTHORIZED', 'Invalid signature', 'auth');
  }
  return ok({ access_token: credentials.issueToken(agent), token_type: 'Bearer', expires_in_seconds: TOKEN_SECONDS });
}
