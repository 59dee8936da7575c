import { z } from 'zod';
import { policyRule } from '../access/policy.js';
import { declaredPlatform } from '../declared/platform.js';
import { isObject } from '../lib/json.js';
import { suggest } from '../lib/nearest.js';
import type { Platform } from '../platforms/types.js';
import { platformSettings, type PlatformSettings } from './platform-settings.js';
import { origin, parsePart, section, whenBlocked } from './shapes.js';

export type Config = z.infer<ReturnType<typeof configSchema>>;

export interface Configured {
  platform: Platform;
  settings: PlatformSettings;
}

const count = (usual: number) => z.int().positive().default(usual);

export function configSchema(builtIn: readonly Platform[]) {
  return section({
    server: section({
      host: z.string().min(1).default('127.0.0.1'),
      port: z.int().min(0).max(65_535).default(7676),
      allowedHosts: z.array(z.string().min(1).toLowerCase()).default([]),
      maxBodyBytes: count(64 * 2 ** 20),
      maxReplyBytes: count(64 * 2 ** 20),
      maxRequests: count(2000),
      maxConnections: count(4000),
      receiveSeconds: count(120),
    }),
    callers: section({
      rateLimit: z
        .union([z.int().positive(), z.literal(false)], 'expected a number of requests a minute, or false')
        .default(60_000),
    }),
    policy: z.preprocess((value) => value ?? [], z.array(policyRule, 'expected a list of rules')),
    whenBlocked: whenBlocked.default('refuse'),
    outbox: section({ maxItems: count(1000), maxAgeSeconds: count(86_400) }),
    retention: section({ receiptDays: count(90), auditDays: count(365) }),
    verify: section({ allowOrigins: z.array(origin).default([]) }),
    platforms: z
      .preprocess((value) => value ?? {}, z.record(z.string(), z.unknown(), 'expected a map of platforms'))
      .transform((given, context) => platforms(builtIn, given, context)),
  }).transform((config, context) => {
    // A rule with a misspelt platform would silently forbid nothing.
    const ids = config.platforms.map(({ platform }) => platform.id);
    for (const [index, { platform = '*', path = '' }] of config.policy.entries()) {
      const fault = (key: string, message: string) =>
        context.addIssue({ code: 'custom', path: ['policy', index, key], message });
      if (platform !== '*' && !ids.includes(platform)) fault('platform', `unknown platform. ${suggest(platform, ids)}`);
      if (ids.includes(path.split(/[/@]/)[1] ?? ''))
        fault('path', `expected the path on the platform's own host. Its id goes under "platform"`);
    }
    return config;
  });
}

/** Every built-in platform with its settings, then those that the config declares. */
function platforms(
  builtIn: readonly Platform[],
  given: Record<string, unknown>,
  context: z.RefinementCtx,
): Configured[] {
  const ids = builtIn.map(({ id }) => id);
  const known = builtIn.flatMap((platform) => {
    const settings = parsePart(platformSettings(platform), given[platform.id], context, [platform.id]);
    return settings ? { platform, settings } : [];
  });
  const declared = Object.entries(given).flatMap(([id, value]) => {
    if (ids.includes(id)) return [];
    if (isObject(value) && ('auth' in value || 'routes' in value))
      return parsePart(declaredPlatform(id), value, context, [id]) ?? [];
    const message = `unknown platform. ${suggest(id, ids)} To declare your own, give it "upstream" and "auth".`;
    context.addIssue({ code: 'custom', path: [id], message });
    return [];
  });
  return [...known, ...declared];
}
