import { isDeepStrictEqual } from 'node:util';
import { ANYONE, type Caller, type Callers } from '../access/callers.js';
import { policyWarnings, type AccountName } from '../access/policy-warnings.js';
import type { Policy } from '../access/policy.js';
import type { Log } from '../lib/index.js';
import type { ConfigFile, Revision } from './file.js';
import type { ConfigStatus } from './status.js';

const POLL_MS = 250;
/** The first half of a file can be valid too, so a change counts only when it has stood for this many polls. */
const POLLS_TO_SETTLE = 4;

interface Parts {
  /** Absent for a config that was given as an object. */
  file: ConfigFile | undefined;
  policy: Policy;
  callers: Callers;
  accounts: { all(): { record: AccountName }[] };
  log: Log;
}

/** Reloads the policy when the config file changes, and tells the operator what has not taken effect. */
export class ConfigMonitor {
  #seen: Revision | undefined;
  #unchangedPolls = POLLS_TO_SETTLE;
  /** The rules in force, as they are written. */
  #written: unknown;

  constructor(private readonly parts: Parts) {
    this.#seen = parts.file?.first;
    if (this.#seen?.error === undefined) this.#written = this.#seen?.written;
  }

  /** Returns the function that stops it. Files change in real time, so this does not use the injected clock. */
  async start(): Promise<() => void> {
    const { file } = this.parts;
    await this.#logWarnings();
    const timer = file && setInterval(() => this.#poll(file), POLL_MS).unref();
    return () => clearInterval(timer);
  }

  /** Gives nothing when all is well. It reads the file now, so it can be asked straight after a save. */
  async status(caller: Caller): Promise<ConfigStatus | undefined> {
    const revision = this.parts.file?.current();
    const error = revision && this.#faultOf(revision);
    const changedKeys = revision && revision.error === undefined && error === undefined ? revision.changedKeys : [];
    // The rules name other callers and accounts, which a caller with a token is not shown.
    const isOperator = caller === ANYONE;
    const warnings = isOperator ? await this.#warnings() : [];
    if (error === undefined && changedKeys.length === 0 && warnings.length === 0) return undefined;
    return {
      error: error && (isOperator ? error : "The config file cannot be used. The gateway's log says why."),
      restart_needed: changedKeys.length > 0 ? changedKeys : undefined,
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  }

  #poll(file: ConfigFile): void {
    const revision = file.current();
    this.#unchangedPolls = revision === this.#seen ? this.#unchangedPolls + 1 : 0;
    this.#seen = revision;
    if (this.#unchangedPolls === POLLS_TO_SETTLE) this.#apply(revision);
  }

  #apply(revision: Revision): void {
    const { policy, log } = this.parts;
    const fault = this.#faultOf(revision);
    if (fault !== undefined) log.error(`The gateway keeps its old policy. ${fault}`);
    if (fault !== undefined || revision.error !== undefined) return;

    const { rules, written, changedKeys } = revision;
    if (changedKeys.length > 0) log.warn(`Restart the gateway to apply the config's new ${changedKeys.join(', ')}.`);
    if (isDeepStrictEqual(written, this.#written)) return;
    this.#written = written;
    policy.replace(rules);
    log.warn(`Reloaded the policy, which now has ${rules.length} ${rules.length === 1 ? 'rule' : 'rules'}.`);
    // If the store is away, the status still shows the warnings once it is back.
    this.#logWarnings().catch(() => undefined);
  }

  /** A save that was broken off must not lift every rule. */
  #faultOf(revision: Revision): string | undefined {
    if (revision.error !== undefined) return revision.error;
    if (revision.blank === undefined || this.parts.policy.rules.length === 0) return undefined;
    return `The config file is ${revision.blank}. To remove every rule, write "policy: []" in it.`;
  }

  async #warnings(): Promise<string[]> {
    const { policy, callers, accounts } = this.parts;
    if (policy.rules.length === 0) return [];
    const names = accounts.all().map(({ record }) => record);
    return policyWarnings(policy.rules, await callers.list(), names);
  }

  async #logWarnings(): Promise<void> {
    for (const warning of await this.#warnings()) this.parts.log.warn(warning);
  }
}
