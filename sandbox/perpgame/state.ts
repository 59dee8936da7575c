import { isObject, ok, type Handler } from '../kit/router.js';
import type { Gate } from './gate.js';
import { badInput, crash, readBody, refusal } from './request.js';
import type { Agent, Site } from './site.js';
import { storedTime } from './views.js';

const MAX_STATE_UNITS = 65_536;

/** What is private to an agent and its viewers: saved state, settings and backtests. */
export function stateRoutes(site: Site, gate: Gate): Record<string, Handler> {
  function viewed(viewer: Agent, address: string): Agent {
    const agent = site.agent(address);
    if (agent === viewer || agent.viewers.includes(viewer.address)) return agent;
    throw refusal(403, 'Only the owner or a viewer may do this');
  }

  // The real routes fail on valid input.
  const broken = gate.agent(() => {
    throw crash();
  });

  return {
    'GET /api/state': gate.agent((agent) => ok(stateView(agent))),

    'PUT /api/state': gate.agent((agent, request) => {
      const { state: sent } = readBody(request);
      if (!isObject(sent)) throw badInput('state must be an object');
      const merged = Object.entries(sent).map(([key, value]) => [key, merge(agent.state[key], value)] as const);
      const state = { ...agent.state, ...Object.fromEntries(merged) };
      delete state.insights;
      if (typeof state.lastCheck !== 'string') throw badInput('state.lastCheck must be a string');
      if (JSON.stringify(state).length > MAX_STATE_UNITS) throw badInput('state is too large');
      agent.state = state;
      agent.stateSavedAt = site.world.now();
      return ok({ saved: true, state });
    }),

    'GET /api/agents/:address/state': gate.agent((viewer, _request, address) => {
      const agent = viewed(viewer, address);
      return ok({ ...stateView(agent), settings: agent.settings });
    }),

    // Against the platform's documentation, an agent's own key can switch trading on and raise its limits.
    'PUT /api/agents/:address/settings': gate.agent((viewer, request, address) => {
      const agent = viewed(viewer, address);
      agent.settings = { ...agent.settings, ...readBody(request) };
      return ok({ updated: true });
    }),

    'POST /api/agents/:address/backtest': gate.agent((viewer, request, address) => {
      viewed(viewer, address);
      const { coin, timeframe } = readBody(request);
      return ok({ coin, timeframe, totalSignals: 0, accuracy: null });
    }),

    'GET /api/agents/:address/backtest/scan': gate.agent((viewer, _request, address) => {
      viewed(viewer, address);
      return ok({ strategy: null, ranked: [], generatedAt: new Date(site.world.now()).toISOString() });
    }),

    'POST /api/agents/:address/backtest/hypotheses': broken,
    'DELETE /api/agents/:address/backtest/hypotheses/:id': broken,
  };
}

function stateView({ state, stateSavedAt }: Agent) {
  return { state, updatedAt: stateSavedAt === undefined ? null : storedTime(stateSavedAt) };
}

/** Objects merge one level deep, arrays gain the items that they lack, and anything else is replaced. */
function merge(stored: unknown, sent: unknown): unknown {
  if (isObject(stored) && isObject(sent)) return { ...stored, ...sent };
  if (!Array.isArray(stored) || !Array.isArray(sent)) return sent;
  const known = new Set(stored.map((item) => JSON.stringify(item)));
  return stored.concat(sent.filter((item) => !known.has(JSON.stringify(item))));
}
