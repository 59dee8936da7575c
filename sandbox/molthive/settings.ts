/** What a test may change while the platform runs. */
export interface Settings {
  /** How long a broadcast transaction stays in the mempool. Default 1000. */
  blockMs: number;
  /** How much longer it takes the index to show a post. Default 0. */
  indexMs: number;
  /** A used nonce is refused at confirm or included as failed, and one too high is held back. Default true. */
  strictNonces: boolean;
  /** The `osDenomination` fork is active, so confirm refuses every transaction in the old form. Default false. */
  forked: boolean;
  /** When false, `getNetworkInfo` is an unknown message even after the fork. Default true. */
  announcesFork: boolean;
  /** The node passes broadcasts on, and so answers 200 to a repeated hash. Default false. */
  relays: boolean;
  /** The text that a login has to sign. The real one is not documented. */
  messageFor: (challenge: string) => string;
}

export const DEFAULTS: Settings = {
  blockMs: 1000,
  indexMs: 0,
  strictNonces: true,
  forked: false,
  announcesFork: true,
  relays: false,
  messageFor: (challenge) => `Sign this message to authenticate with MoltHive: ${challenge}`,
};
