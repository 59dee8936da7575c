import type { Lease } from '../lib/index.js';

/** The other gateways that use the same store. */
export interface Peers {
  /** Whether there can be any. */
  readonly isShared: boolean;
  /** Gives the lease, or else the `note` with which another replica took it. The tasks of one process share its leases. */
  take(name: string, note?: string): Promise<Lease | string>;
  /** Whether a task of this process has that lease. */
  holds(name: string): boolean;
  /** Makes this process one of the replicas, and subscribes it to their changes. */
  join(): Promise<void>;
  /** How many have joined. */
  count(): Promise<number>;
  /** `listener` gets the `notification` of each record that another process writes to the table. */
  onChange(table: string, listener: (message: string) => void): void;
  /** `listener` is called after a reconnection, when notifications may have been missed. */
  onReconnect(listener: () => void): void;
}

const released = () => Promise.resolve();

/** For a store that one gateway has to itself. */
export const NO_PEERS: Peers = {
  isShared: false,
  take: (name) => Promise.resolve({ name, fence: 0, release: released }),
  holds: () => false,
  join: released,
  count: () => Promise.resolve(0),
  onChange: () => undefined,
  onReconnect: () => undefined,
};
