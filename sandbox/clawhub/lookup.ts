import { Refusal } from '../kit/refusal.js';
import type { SimRequest } from '../kit/simulator.js';
import type { Hub, Skill, Version } from './hub.js';
import { refusal } from './request.js';

const HIDDEN = {
  deleted: [410, 'This skill has been removed'],
  malware: [403, 'This skill was flagged as malicious and is blocked'],
  'pending.publication': [403, 'This skill is currently unavailable'],
  'pending.scan': [423, 'This skill is hidden until its security scan finishes'],
} as const;

/** The one skill that a slug and the `ownerHandle` parameter name, whatever its state. */
export function findSkill(hub: Hub, { query }: SimRequest, slug: string): Skill {
  const handle = query.get('ownerHandle')?.replace(/^@/, '');
  const found = hub.skills.filter(
    (skill) => skill.slug === slug && (!handle || skill.owner.handle === handle) && hub.known(skill).length > 0,
  );
  const [skill] = found;
  if (!skill) throw refusal(404, 'Skill not found');
  if (found.length === 1) return skill;
  const message = `Several owners have a skill named ${slug}. Add ownerHandle.`;
  const matches = found.map(({ owner }) => ({ ownerHandle: owner.handle, slug }));
  throw new Refusal(message, { status: 409, json: { code: 'AMBIGUOUS_SKILL_SLUG', message, slug, matches } });
}

/** A skill that anyone may read, with its latest version. The owner's token gives no extra access. */
export function publicSkill(hub: Hub, request: SimRequest, slug: string): { skill: Skill; latest: Version } {
  const skill = findSkill(hub, request, slug);
  const latest = hub.latest(skill);
  if (latest) return { skill, latest };
  const [status, message] = HIDDEN[hub.hiddenBecause(skill) ?? 'deleted'];
  throw refusal(status, message);
}

/** A version that is pending, blocked or was never sent gets the same answer. */
export function publicVersion(hub: Hub, skill: Skill, name: string): Version {
  const version = hub.cleared(skill).find((candidate) => candidate.version === name);
  if (!version) throw refusal(404, 'Version not found');
  if (version.deleted) throw refusal(410, 'Version not available');
  return version;
}
