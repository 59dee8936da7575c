import { z } from 'zod';
import { suggest } from '../lib/nearest.js';
import type { Limit } from '../limits/types.js';
import type { Platform } from '../platforms/types.js';
import { isLoopback } from './loopback.js';

export interface PlatformSettings {
  origins: Record<string, string>;
  site?: string | undefined;
  timeoutSeconds?: number | undefined;
  limits: Record<string, Limit | false | undefined>;
}

export type Config = z.infer<ReturnType<typeof configSchema>>;

export function configSchema(platforms: readonly Platform[]) {
  return section({
    server: section({
      host: z.string().min(1).default('127.0.0.1'),
      port: z.int().min(0).max(65_535).default(7676),
      allowedHosts: z.array(z.string().min(1).toLowerCase()).default([]),
      maxBodyBytes: z.int().positive().default(16_777_216),
    }),
    callers: section({
      rateLimit: z
        .union([z.int().positive(), z.literal(false)], 'expected a number of requests a minute, or false')
        .default(60_000),
    }),
    platforms: section(Object.fromEntries(platforms.map((platform) => [platform.id, platformSettings(platform)]))),
  });
}

/** A map of known keys. It may be left out, or left empty as YAML allows. */
function section<Shape extends z.ZodRawShape>(shape: Shape) {
  const unknown = (key: string) => `unknown key "${key}". ${suggest(key, Object.keys(shape))}`;
  const map = z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys' ? issue.keys.map(unknown).join(' ') : 'expected a map of keys and values',
  });
  return z.preprocess((value) => value ?? {}, map);
}

const limit = section({
  gapSeconds: z.number().min(0).optional(),
  max: z.int().positive().optional(),
  perSeconds: z.number().positive().optional(),
  fixed: z.boolean().optional(),
  perDay: z.int().positive().optional(),
});

const origin = z.string().transform((text, context) => {
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/`) return url.origin;
  context.addIssue('expected an origin such as https://example.com or http://127.0.0.1:8080, with no path');
  return z.NEVER;
});

function platformSettings(platform: Platform): z.ZodType<PlatformSettings> {
  const buckets = Object.entries(platform.limits).map(([name, bucket]) => [name, override(bucket)] as const);
  const origins = Object.fromEntries(Object.keys(platform.origins).map((key) => [key, origin.optional()]));
  const known = {
    site: origin.optional(),
    allowInsecureHttp: z.boolean().optional(),
    timeoutSeconds: z.number().positive().max(3600).optional(),
    limits: section(Object.fromEntries(buckets)),
  };
  return section({ ...origins, ...known }).transform((settings, context) => {
    const { site, allowInsecureHttp = false, timeoutSeconds, limits, ...rest } = settings;
    const chosen: Record<string, string> = {};
    for (const [key, value] of Object.entries<unknown>(rest)) {
      if (typeof value !== 'string') continue;
      chosen[key] = value;
      const message = originFault(new URL(value), platform.origins[key] ?? '', allowInsecureHttp);
      if (message) context.addIssue({ code: 'custom', path: [key], message });
    }
    return { origins: chosen, site, timeoutSeconds, limits };
  });
}

function originFault({ protocol, hostname }: URL, usual: string, allowInsecureHttp: boolean): string | undefined {
  if (usual === `https://www.${hostname}`) return `${hostname} redirects, which loses the auth. Use ${usual}`;
  if (protocol === 'https:' || isLoopback(hostname) || allowInsecureHttp) return undefined;
  return 'plain http would send credentials unencrypted. Use https, or set allowInsecureHttp: true beside it';
}

function override(builtIn: Limit) {
  return z
    .unknown()
    .transform((value, context): Limit | false => {
      if (value === false) return false;
      const { data, error } = limit.safeParse(value);
      for (const { path, message } of error?.issues ?? []) context.addIssue({ code: 'custom', path, message });
      const { max, perSeconds } = { ...builtIn, ...data };
      if ((max === undefined) !== (perSeconds === undefined)) context.addIssue('max and perSeconds go together');
      return data ?? z.NEVER;
    })
    .optional();
}
