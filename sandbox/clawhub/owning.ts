import { jsonObject, ok, type Handler } from '../kit/router.js';
import type { SimRequest } from '../kit/simulator.js';
import type { Hub, Skill } from './hub.js';
import { authenticate, refusal } from './request.js';
import { moderationView } from './views.js';

/** What only a skill's owner may do: see its moderation, delete it and bring it back. */
export function ownerRoutes(hub: Hub): Record<string, Handler> {
  function ownSkill(request: SimRequest, slug: string): Skill {
    const user = authenticate(hub, request);
    const named = request.query.get('ownerHandle') ?? jsonObject(request)?.ownerHandle;
    const handle = typeof named === 'string' ? named.replace(/^@/, '') : undefined;
    const found = hub.skills.filter((skill) => skill.slug === slug && (!handle || skill.owner.handle === handle));
    const skill = found.find(({ owner }) => owner === user);
    if (skill) return skill;
    throw found.length > 0 ? refusal(403, 'Forbidden') : refusal(404, 'Skill not found');
  }

  function setDeleted(deleted: boolean): Handler {
    return (request, slug, name?: string) => {
      const skill = ownSkill(request, slug);
      const target = name === undefined ? skill : skill.versions.find(({ version }) => version === name);
      if (!target) throw refusal(404, 'Version not found');
      target.deleted = deleted;
      return ok({ ok: true });
    };
  }

  return {
    'GET /api/v1/skills/:slug/moderation': (request, slug) =>
      ok({ moderation: moderationView(hub, ownSkill(request, slug)) }),
    'DELETE /api/v1/skills/:slug': setDeleted(true),
    'POST /api/v1/skills/:slug/undelete': setDeleted(false),
    'DELETE /api/v1/skills/:slug/versions/:version': setDeleted(true),
    'POST /api/v1/skills/:slug/versions/:version/restore': setDeleted(false),
  };
}
