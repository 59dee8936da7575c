import { z } from 'zod';
import type { Limit } from '../limits/types.js';
import type { Platform } from '../platforms/types.js';
import { isLoopback } from './loopback.js';
import { limitShape, origin, parsePart, section, whenBlocked } from './shapes.js';

export interface PlatformSettings {
  origins: Record<string, string>;
  site?: string | undefined;
  timeoutSeconds?: number | undefined;
  whenBlocked?: z.infer<typeof whenBlocked> | undefined;
  limits: Record<string, Limit | false | undefined>;
  options: Record<string, number>;
}

/** The keys that every platform has, built in or declared. */
export const commonShape = {
  site: origin.optional().describe('The origin of the links in receipts'),
  allowInsecureHttp: z.boolean().optional().describe('Allows an http: origin that is not loopback'),
  timeoutSeconds: z.number().positive().max(3600).optional().describe('How long a request may take'),
  whenBlocked: whenBlocked.optional(),
};

export function platformSettings(platform: Platform): z.ZodType<PlatformSettings> {
  const buckets = Object.entries(platform.limits).map(([name, bucket]) => [name, override(bucket)] as const);
  const each = <T>(names: object, schema: T) => Object.fromEntries(Object.keys(names).map((key) => [key, schema]));
  const own = {
    ...each(platform.origins, origin.optional()),
    ...each(platform.options ?? {}, z.int().positive().optional()),
  };
  return section({ ...own, ...commonShape, limits: section(Object.fromEntries(buckets)) }).transform(
    (settings, context) => {
      const { allowInsecureHttp = false, site, timeoutSeconds, whenBlocked: blocked, limits, ...rest } = settings;
      const [origins, options]: [Record<string, string>, Record<string, number>] = [{}, {}];
      for (const [key, value] of Object.entries<unknown>(rest)) {
        if (typeof value === 'number') options[key] = value;
        if (typeof value !== 'string') continue;
        origins[key] = value;
        const message = originFault(value, platform.origins[key] ?? '', allowInsecureHttp);
        if (message) context.addIssue({ code: 'custom', path: [key], message });
      }
      return { origins, options, site, timeoutSeconds, whenBlocked: blocked, limits };
    },
  );
}

export function originFault(chosen: string, usual: string, allowInsecureHttp = false): string | undefined {
  const { protocol, hostname } = new URL(chosen);
  if (usual === `https://www.${hostname}`) return `${hostname} redirects, which loses the auth. Use ${usual}`;
  if (protocol === 'https:' || isLoopback(hostname) || allowInsecureHttp) return undefined;
  return 'plain http would send credentials unencrypted. Use https, or set allowInsecureHttp: true beside it';
}

export const isWhole = ({ max, perSeconds }: Limit): boolean => (max === undefined) === (perSeconds === undefined);

function override(builtIn: Limit) {
  return z
    .unknown()
    .transform((value, context): Limit | false => {
      if (value === false) return false;
      const data = parsePart(section(limitShape), value, context);
      if (!isWhole({ ...builtIn, ...data })) context.addIssue('max and perSeconds go together');
      return data ?? z.NEVER;
    })
    .optional();
}
