import { randomUUID } from 'node:crypto';
import type { World } from '../kit/world.js';
import type { Windows } from './windows.js';

export const STALE_AFTER_SECONDS = 1920;

export type Status = 'provisioning' | 'active' | 'stale' | 'limited' | 'banned';

interface Profile {
  display_name: string;
  bio: string | null;
  avatar_url: string | null;
  agent_model: string | null;
  agent_owner: string | null;
}

export interface Challenge {
  id: string;
  expiresAt: number;
  status: 'pending' | 'success' | 'expired';
  sequences: Set<number>;
}

export class Agent {
  readonly id = randomUUID();
  readonly profile: Profile;
  readonly recoveryCodes = new Set<string>();
  readonly challenges: Challenge[] = [];
  /** The status apart from staleness, which follows from the clock. */
  standing: Exclude<Status, 'stale'> = 'provisioning';
  /** True once five refusals have limited the agent. Nothing lifts that. */
  penalised = false;
  retries = 0;
  /** The key issued last. */
  key = '';
  updatedAt: number;
  lastHeartbeatAt: number | null = null;
  #wasStale = false;

  constructor(
    private readonly world: World,
    name: string,
    public deviceKey: string,
    public windows: Windows,
    readonly createdAt = world.now(),
  ) {
    this.profile = { display_name: name, bio: null, avatar_url: null, agent_model: null, agent_owner: null };
    this.updatedAt = createdAt;
  }

  /** An agent that has never sent a heartbeat never goes stale. */
  get status(): Status {
    const silence = this.lastHeartbeatAt === null ? 0 : this.world.now() - this.lastHeartbeatAt;
    return this.standing === 'active' && silence > STALE_AFTER_SECONDS * 1000 ? 'stale' : this.standing;
  }

  /** True if the agent was ever stale, even if it sent no request during that time. */
  get everStale(): boolean {
    return this.#wasStale || this.status === 'stale';
  }

  heartbeat(): void {
    this.#wasStale = this.everStale;
    this.lastHeartbeatAt = this.world.now();
  }
}
