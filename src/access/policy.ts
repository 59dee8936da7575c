import { z } from 'zod';
import { RISKS, type Risk } from '../kit/index.js';
import { section } from '../lib/index.js';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'] as const;
const READS = ['GET', 'OPTIONS'];
const name = z.string().min(1).toLowerCase().optional();
const method = z.string().toUpperCase().pipe(z.enum(METHODS));

export const policyRule = section({
  platform: name,
  account: name.refine((text) => !text?.includes('@'), 'expected the name alone. The platform goes under "platform"'),
  caller: name,
  method: z.preprocess((value): unknown => (typeof value === 'string' ? [value] : value), z.array(method)).optional(),
  path: z.string().regex(/^[/*]/, 'expected a path on the platform that starts with "/"').optional(),
  risk: z.union([z.boolean(), z.enum(RISKS)], `expected true, false, ${RISKS.join(' or ')}`).optional(),
  action: z.enum(['allow', 'deny', 'hold']),
}).refine(
  (rule) => rule.action !== 'hold' || (rule.method?.some((one) => !READS.includes(one)) ?? true),
  'only a write can be held',
);
export type PolicyRule = z.infer<typeof policyRule>;

interface PolicySubject {
  platform: string;
  account: string;
  caller: string;
  method: string;
  /** The path's segments: decoded, and in lower case. */
  segments: string[];
  risk: Risk | undefined;
}

/** The first rule that matches decides. Without one, a route with a risk is held. `rule` counts from 1. */
export function applyPolicy(
  rules: PolicyRule[],
  subject: PolicySubject,
): { action: PolicyRule['action']; rule?: number } {
  const verb = subject.method === 'HEAD' ? 'GET' : subject.method;
  const index = rules.findIndex(
    (rule) =>
      // Only a write can wait for approval.
      !(rule.action === 'hold' && READS.includes(verb)) &&
      (['platform', 'account', 'caller'] as const).every((field) =>
        [undefined, '*', subject[field]].includes(rule[field]),
      ) &&
      (rule.method?.some((one) => one === verb) ?? true) &&
      (rule.risk === undefined || rule.risk === subject.risk || rule.risk === (subject.risk !== undefined)) &&
      (rule.path === undefined || matchesGlob(rule.path, subject.segments)),
  );
  const rule = rules[index];
  return rule ? { action: rule.action, rule: index + 1 } : { action: subject.risk ? 'hold' : 'allow' };
}

/** `*` stands for any part of one segment, `:name` or `{name}` for a whole one, and `**` for any number of segments. */
export function matchesGlob(glob: string, segments: readonly string[]): boolean {
  const parts = glob
    .toLowerCase()
    .replace(/(?<=\/)(:\w+|{\w+})(?=\/|$)/g, '*')
    .split('/')
    .filter(Boolean);
  return matches(
    parts,
    segments,
    (part) => part === '**',
    (part, segment) => matches(part, segment, (char) => char === '*', Object.is),
  );
}

/** Wildcard matching that goes back only to the last star, so that no path can make it slow. */
function matches(
  pattern: ArrayLike<string>,
  text: ArrayLike<string>,
  isStar: (part: string) => boolean,
  fits: (part: string, item: string) => boolean,
) {
  let [p, t, star, resume] = [0, 0, -1, 0];
  while (t < text.length) {
    const part = pattern[p];
    if (part !== undefined && isStar(part)) [star, resume, p] = [p, t, p + 1];
    else if (part !== undefined && fits(part, text[t] ?? '')) [p, t] = [p + 1, t + 1];
    else if (star < 0) return false;
    else [p, t, resume] = [star + 1, resume + 1, resume + 1];
  }
  return Array.from(pattern).slice(p).every(isStar);
}
