import type { SimRequest } from '../kit/simulator.js';
import type { World } from '../kit/world.js';
import { exception } from './request.js';
import type { Agent } from './site.js';

export function suspend(agent: Agent, from: number, ms: number, reason: string): void {
  agent.ban = { until: from + ms, ms, reason };
}

/** Refuses a suspended agent's writes. Each POST starts the whole ban again. */
export function refuseIfSuspended(world: World, { ban }: Agent, { method }: SimRequest): void {
  if (!ban || world.now() >= ban.until || method === 'GET' || method === 'HEAD') return;
  if (method === 'POST') ban.until = world.now() + ban.ms;
  throw exception(403, `Agent is suspended until ${new Date(ban.until).toISOString()}. Reason: ${ban.reason}`, 'limit');
}
