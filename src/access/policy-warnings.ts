// Rules that are valid, and yet match no request as things stand.
import { nearest } from '../lib/index.js';
import { ANYONE, type CallerRecord } from './callers.js';
import { PathPattern } from './path-pattern.js';
import { coversMethod, METHODS, NAME_FIELDS, type PolicyRule } from './policy.js';

const EVERY_PATH = new PathPattern('/**');

export interface AccountName {
  platform: string;
  name: string;
}

/** One or two sentences for each fault. `callers` includes the revoked ones. */
export function policyWarnings(
  rules: readonly PolicyRule[],
  callers: readonly CallerRecord[],
  accounts: readonly AccountName[],
): string[] {
  const callerNames = callers.length === 0 ? [ANYONE.name] : callers.flatMap((one) => (one.revokedAt ? [] : one.name));
  return rules.flatMap((rule, index) => {
    const { platform = '*', account = '*', caller = '*' } = rule;
    const accountNames = accounts.flatMap((one) => (platform === '*' || platform === one.platform ? one.name : []));
    const earlier = rules.slice(0, index).findIndex((one) => covers(one, rule));
    const isOverruled = earlier >= 0 && rules[earlier]?.action !== rule.action;
    const faults = [
      missing(`caller "${caller}"`, caller, callerNames),
      missing(platform === '*' ? `account "${account}"` : `account ${platform}@${account}`, account, accountNames),
      isOverruled ? `rule ${earlier + 1} comes first, and matches all that it does.` : undefined,
    ];
    return faults.flatMap((fault) => (fault ? `Rule ${index + 1} of the policy has no effect: ${fault}` : []));
  });
}

function missing(what: string, name: string, existing: string[]): string | undefined {
  if (name === '*' || existing.includes(name)) return undefined;
  const guess = nearest(name, existing);
  return `there is no ${what}.${guess === undefined ? '' : ` Did you mean "${guess}"?`}`;
}

/** Whether `first` matches every request that `second` does. */
const covers = (first: PolicyRule, second: PolicyRule) =>
  NAME_FIELDS.every((field) => [undefined, '*', second[field]].includes(first[field])) &&
  METHODS.every((method) => coversMethod(first, method) || !coversMethod(second, method)) &&
  (first.risk === undefined || first.risk === second.risk || (first.risk === true && !!second.risk)) &&
  (!first.path || first.path.covers(second.path ?? EVERY_PATH));
