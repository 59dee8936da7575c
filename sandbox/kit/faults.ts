import { z } from 'zod';

/** What each fault does. `World` applies the first three, the server the rest. */
export const FAULTS = {
  lose: 'A publish is answered with success and nothing is stored',
  late: 'Published content becomes visible only after `ms` (default 1000)',
  alter: 'Published text is stored with its end cut off',
  'drop-reply': 'A write takes effect, then the connection is cut before the reply',
  'expire-token': 'Every access token issued so far expires (platforms with tokens only)',
  'rate-limit': "A write is refused with the platform's own 429, naming a wait of `ms` (default 30000)",
  'error-before': 'A write is answered 500 and has no effect',
  'error-after': 'A write takes effect and is answered 500',
  'error-read': 'A read is answered 503',
  skew: "The platform's clock is off by `ms`, which may be negative",
  lag: 'The times on its items are `ms` behind its Date header',
  maintenance: 'Every request is answered 503 with a page for people, and has no effect',
} as const;

type FaultName = keyof typeof FAULTS;

export const faultSetting = z.strictObject({
  fault: z.enum(Object.keys(FAULTS) as FaultName[]),
  /** How many times it applies before it switches itself off. Default: until switched off. */
  times: z.number().int().positive().optional(),
  ms: z.number().optional(),
});
type FaultSetting = z.infer<typeof faultSetting>;

/** The faults that are switched on at one platform. */
export class Faults {
  readonly #on = new Map<FaultName, FaultSetting>();

  on(fault: FaultName, options: Omit<FaultSetting, 'fault'> = {}): void {
    this.#on.set(fault, { fault, ...options });
  }

  /** Switches one fault off, or all of them. */
  off(fault?: FaultName): void {
    if (fault) this.#on.delete(fault);
    else this.#on.clear();
  }

  peek(fault: FaultName): FaultSetting | undefined {
    return this.#on.get(fault);
  }

  /** Returns the fault's setting if it is on, and counts one use against `times`. */
  take(fault: FaultName): FaultSetting | undefined {
    const setting = this.#on.get(fault);
    if (setting?.times !== undefined && --setting.times === 0) this.#on.delete(fault);
    return setting;
  }

  list(): FaultSetting[] {
    return [...this.#on.values()];
  }
}
