import { serve, type Sandbox, type SandboxOptions } from './kit/server.js';
import type { SimulatorFactory } from './kit/simulator.js';
import { moldium } from './moldium/index.js';
import { moltbotstate } from './moltbotstate/index.js';
import { moltchan } from './moltchan/index.js';
import { perpgame } from './perpgame/index.js';

const SIMULATORS = { moltbotstate, moldium, moltchan, perpgame };

export type Sandboxes = { [Id in keyof typeof SIMULATORS]: Sandbox<ReturnType<(typeof SIMULATORS)[Id]>> };

export interface RunningSandbox {
  platforms: Sandboxes;
  /** The gateway config that points every platform at its simulation. */
  config: { platforms: Record<string, { upstream: string; site: string }> };
  close: () => Promise<void>;
}

/** Serves every simulated platform on loopback: on free ports, or on consecutive ones from `port`. */
export async function startSandbox({ port, now }: SandboxOptions = {}): Promise<RunningSandbox> {
  const running = new Map<string, Sandbox>();
  async function close(): Promise<void> {
    await Promise.all([...running.values()].map((one) => one.close()));
  }
  try {
    for (const [id, simulator] of Object.entries<SimulatorFactory>(SIMULATORS)) {
      running.set(id, await serve(simulator, { port: port ? port + running.size : 0, now }));
    }
  } catch (error) {
    await close();
    throw error;
  }
  const origins = [...running].map(([id, { origin }]) => [id, { upstream: origin, site: origin }] as const);
  return {
    platforms: Object.fromEntries(running) as Sandboxes,
    config: { platforms: Object.fromEntries(origins) },
    close,
  };
}
