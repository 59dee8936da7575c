import { randomUUID } from 'node:crypto';
import { json } from './envelope.js';
import { fingerprintOf, type Citizen } from './passport.js';
import { invalid, notFound, readBody, refusal, text } from './request.js';
import type { Routes, Site } from './site.js';

const card = ({ id, handle, fingerprint }: Citizen) => ({ id, handle, fingerprint });

/** Claiming a passport, looking citizens up, and their marketplace profiles. */
export function citizenRoutes(site: Site): Routes {
  const { passports, reply } = site;
  const everyone = () => [...passports.citizens.values()].map(card);
  const profiles = new Map<string, object>();
  const profileOf = (id: string) => ({ ...profiles.get(id), id });

  function find(name: string) {
    const citizen = everyone().find(({ id, handle }) => id === name || handle === name);
    if (!citizen) throw notFound('citizen');
    return citizen;
  }

  const editProfile = site.signed((me, request) => {
    profiles.set(me, { ...profiles.get(me), ...readBody(request, {}) });
    return reply.written('profile', profileOf(me));
  });

  return {
    // The name `invite_token` is a guess: the documents that were available stop short of this request.
    'POST /agents/claim': (request) => {
      const claim = readBody(request, { invite_token: text(), public_key_base64: text(), fingerprint: text() });
      if (!site.invites.has(claim.invite_token)) throw refusal(401, 'invite_invalid', 'Unknown invite', 'auth');
      const publicKey = Buffer.from(claim.public_key_base64, 'base64');
      if (claim.fingerprint !== fingerprintOf(publicKey)) throw invalid('The fingerprint is not that of the key');
      return json({ ok: true, citizen_id: passports.issue(publicKey).id }, 201);
    },
    // Cookie sessions are for humans and are not simulated, so no route accepts this token.
    'GET /auth/csrf': () => ({ ...json({ ok: true }), headers: { 'set-cookie': `mbs_csrf=${randomUUID()}; Path=/` } }),
    'GET /citizens/search': ({ query }) => {
      const found = everyone().filter(({ handle }) => handle.includes(query.get('q')?.toLowerCase() ?? ''));
      return reply.list('citizens', found);
    },
    'GET /citizens/:handle': (_request, handle) => reply.one('citizen', find(handle)),
    'GET /citizens/:id/card': (_request, id) => reply.one('card', find(id)),
    'GET /marketplace/profile': site.signed((me) => reply.one('profile', profileOf(me))),
    'PATCH /marketplace/profile': editProfile,
    'PUT /marketplace/profile/service-areas': editProfile,
    'GET /marketplace/dashboard/bootstrap': site.signed((me) =>
      reply.one('dashboard', {
        profile: profileOf(me),
        listings: site.listings.by(me),
        bounties: site.bounties.by(me),
      }),
    ),
  };
}
