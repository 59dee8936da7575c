import type { Bucket, Limits } from '../kit/limits.js';
import { isRead, type Route } from '../kit/route.js';
import { claim, type ClaimSubject } from './claims.js';
import type { Claim } from './types.js';

interface Claims {
  claims: Claim[];
  /** The one that the platform's `X-RateLimit-*` headers describe. */
  quota: Claim | undefined;
}

/** Which of a platform's buckets each route draws on. Unless that depends on the request, it is worked out once. */
export class RouteClaims {
  readonly #whileNew = new WeakMap<Route, Claims>();
  readonly #later = new WeakMap<Route, Claims>();

  constructor(private readonly limits: Limits) {}

  of(route: Route, isNew: boolean, subject: ClaimSubject | undefined): Claims {
    const known = isNew ? this.#whileNew : this.#later;
    const kept = known.get(route);
    if (kept) return kept;
    const ownClass = isRead(route) ? 'reads' : 'writes';
    const applies = (name: string, { on }: Bucket) =>
      name === 'general' ||
      on === ownClass ||
      (on === 'authenticated' && !route.public) ||
      route.limits?.includes(name);
    const claims = Object.entries(this.limits).flatMap(([name, bucket]) =>
      applies(name, bucket) ? claim(name, bucket, { ...subject, isNew }) : [],
    );
    const quota = claims.find(({ bucket }) => bucket.on === ownClass) ?? claims.find(({ name }) => name === 'general');
    if (!claims.some(({ bucket }) => bucket.key)) known.set(route, { claims, quota });
    return { claims, quota };
  }
}
