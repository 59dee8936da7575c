import { catchRefusal } from '../kit/refusal.js';
import { router, withoutTrailingSlashes, type Handler } from '../kit/router.js';
import type { SimAccount, SimRequest, Simulator, SimulatorFactory } from '../kit/simulator.js';
import { Hub, type Settings } from './hub.js';
import { rateLimited, withLimits, WRITES_PER_USER } from './limits.js';
import { ownerRoutes } from './owning.js';
import { publishingRoutes } from './publishing.js';
import { readingRoutes } from './reading.js';
import { plainText } from './request.js';

export interface ClawHub extends Simulator, Settings {
  /** The `registry` in new accounts' config files. A simulator is not told its origin, so the default leads nowhere. */
  registry: string;
  /** `ageSeconds` is the age of the GitHub account behind it: a year by default. */
  createAccount(options?: { ageSeconds?: number }): SimAccount;
  /** Makes the scan find malware in a version, pending or public. */
  block(slug: string, version: string): void;
  isUpkeep(request: SimRequest): boolean;
}

const UPKEEP = /^\/api\/v1\/(whoami|resolve|skills\/-\/upload(-url|\/[^/]+))\/*$/;

/** ClawHub, a skill registry: two forms of publish, plain-text errors, and a scan before a version shows. */
export const clawhub: SimulatorFactory<ClawHub> = (world) => {
  const simulator: ClawHub = {
    registry: 'https://clawhub.invalid',
    scanMs: 0,
    pendingReason: 'pending.publication',
    uploadOrigin: undefined,
    publishDelayMs: 0,
    handle: (request) => handle(request),
    tooManyRequests: (waitSeconds) => rateLimited(world, WRITES_PER_USER, waitSeconds * 1000),
    isUpkeep: ({ path }) => UPKEEP.test(path),
    createAccount({ ageSeconds = 365 * 24 * 3600 } = {}) {
      const { handle: id, token } = hub.addUser(ageSeconds * 1000);
      const config = JSON.stringify({ registry: simulator.registry, token });
      return { id, files: { 'config.json': config }, secrets: [token] };
    },
    block(slug, version) {
      const id = `${slug}@${version}`;
      const found = hub.skills.flatMap(({ versions }) => versions).filter(({ item }) => item.id === id);
      if (found.length === 0) throw new Error(`The simulated ClawHub has no ${id}`);
      for (const match of found) match.blocked = true;
    },
  };
  const hub = new Hub(world, simulator);
  const handle = withLimits(hub, server(hub));
  return simulator;
};

function server(hub: Hub): Handler {
  const routes = { ...publishingRoutes(hub), ...readingRoutes(hub), ...ownerRoutes(hub) };
  const route = router(routes, () => plainText(404, 'Not found'));

  return (received) => {
    const request = withoutTrailingSlashes(received);
    return catchRefusal(hub.world, request, () => route(request));
  };
}
