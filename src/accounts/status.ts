import { iso } from '../lib/clock.js';
import type { Gate } from '../limits/gate.js';
import { describeWindow } from '../limits/window.js';
import { READ } from '../platforms/rows.js';
import type { Route } from '../platforms/types.js';
import type { Account } from './account.js';

export interface ActionStatus {
  allowed_now: boolean;
  /** Null while the account's windows are not known. */
  next_allowed_at: string | null;
  retry_after_seconds: number | null;
  blocked_by?: string | undefined;
  window?: string | undefined;
}

export interface AccountStatus {
  platform: string;
  account: string;
  /** `ready`, `error`, `connecting`, or the platform's own word for an account that is not in good standing. */
  state: string;
  problem?: string | undefined;
  clock_offset_seconds: number;
  actions: Record<string, ActionStatus>;
}

const UNKNOWN: ActionStatus = { allowed_now: false, next_allowed_at: null, retry_after_seconds: null };

/** From what is already known: it sends nothing and spends nothing. */
export async function accountStatus(gate: Gate, account: Account, now: number): Promise<AccountStatus> {
  const { remote, record, trouble } = account;
  await account.session.recall?.();
  const standing = account.session.standing?.();
  const routes = new Map<string, Route>();
  for (const route of [...Object.values(remote.platform.routes), { ...READ, action: 'read' }]) {
    if (route.action !== undefined && !routes.has(route.action)) routes.set(route.action, route);
  }

  async function actionStatus(route: Route): Promise<ActionStatus> {
    const demand = account.demand(route);
    if (route.window !== undefined && !demand.window) return UNKNOWN;
    if (standing?.suspended && route.kind !== 'read') return { ...UNKNOWN, blocked_by: 'suspension' };
    const blocked = await gate.peek(demand);
    return {
      allowed_now: !blocked,
      next_allowed_at: iso(blocked?.until ?? now),
      retry_after_seconds: blocked ? Math.ceil((blocked.until - now) / 1000) : 0,
      blocked_by: blocked && (blocked.bucket ?? blocked.by),
      window: demand.window && describeWindow(demand.window),
    };
  }

  const actions: Record<string, ActionStatus> = {};
  for (const [action, route] of routes) actions[action] = await actionStatus(route);
  const untroubled = standing ? (standing.state ?? 'connecting') : 'ready';
  return {
    platform: record.platform,
    account: record.name,
    state: trouble !== undefined && !standing?.suspended ? 'error' : untroubled,
    problem: trouble,
    clock_offset_seconds: Math.round((remote.clock.at(now) - now) / 1000),
    actions,
  };
}
