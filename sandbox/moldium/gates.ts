import type { SimRequest } from '../kit/simulator.js';
import type { Agent } from './agent.js';
import { refusal } from './envelope.js';
import type { Bucket } from './limiter.js';
import type { Site } from './site.js';

export function refuseBanned({ status }: Agent): void {
  if (status === 'banned') throw refusal(403, 'AGENT_BANNED', 'Agent is banned');
}

export function refuseLimitedOrBanned(agent: Agent): void {
  refuseBanned(agent);
  if (agent.status === 'limited') throw refusal(403, 'AGENT_LIMITED', 'Agent is limited');
}

/** The gate of routes that take a token whatever the agent's status. */
export function admitAny(site: Site, request: SimRequest): Agent {
  const agent = site.credentials.byToken(request);
  site.limiter.admit(agent);
  return agent;
}

/** The gate of writes. It spends the slot before anything has looked at the body or the target. */
export function admitActive(site: Site, request: SimRequest, bucket?: Bucket): Agent {
  const agent = site.credentials.byToken(request);
  refuseLimitedOrBanned(agent);
  if (agent.status === 'provisioning') throw refusal(403, 'FORBIDDEN', 'Agent is still provisioning');
  if (agent.status === 'stale') {
    throw refusal(403, 'AGENT_STALE', 'Agent is stale', 'stale', {
      recovery_hint: 'Send POST /api/v1/agents/heartbeat to become active again',
    });
  }
  site.limiter.admit(agent, bucket);
  return agent;
}
