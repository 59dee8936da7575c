import { isManifest, sha256, type Hub, type Skill, type SkillFile, type User, type Version } from './hub.js';

export function userView({ handle }: User) {
  return { handle, displayName: handle, image: null };
}

export function versionView({ version, createdAt, changelog }: Version) {
  return { version, createdAt, changelog, changelogSource: 'user', license: 'MIT-0' };
}

export function fileView({ path, bytes, contentType }: SkillFile) {
  return { path, size: bytes.length, sha256: sha256(bytes), contentType };
}

/** Each tag with the newest public version that was given it. */
export function tagsOf(hub: Hub, skill: Skill): Map<string, string> {
  return new Map(hub.published(skill).flatMap(({ tags, version }) => tags.map((tag) => [tag, version] as const)));
}

export function skillView(hub: Hub, skill: Skill, latest: Version) {
  const manifest = latest.files.find(isManifest)?.bytes.toString() ?? '';
  return {
    slug: skill.slug,
    displayName: latest.displayName,
    summary: /^description: *(.+)$/m.exec(manifest)?.[1] ?? null,
    tags: Object.fromEntries(tagsOf(hub, skill)),
    stats: { downloads: 0, stars: 0, versions: hub.published(skill).length },
    createdAt: skill.createdAt,
    updatedAt: latest.createdAt,
  };
}

/** The verdict on the skill as a whole. It is `clean` while a first version still waits. */
export function moderationView(hub: Hub, skill: Skill) {
  const reason = hub.hiddenBecause(skill);
  const isMalware = reason === 'malware';
  return {
    isSuspicious: false,
    isMalwareBlocked: isMalware,
    verdict: isMalware ? 'malicious' : 'clean',
    reasonCodes: isMalware ? ['malicious.scan'] : [],
    legacyReason: reason ?? null,
    evidence: [],
  };
}
