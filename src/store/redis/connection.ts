import { createHash, randomUUID } from 'node:crypto';
import { z } from 'zod';
import { reason, SetupError, systemClock, type Clock, type Log } from '../../lib/index.js';
import { StoreUnavailable } from '../store.js';
import { connect, type Address, type Redis } from './client.js';
import { FORMAT, PREFIX, SCRIPTS, type Script } from './scripts.js';

export const META = `${PREFIX}meta`;
const SOURCES = new Map(
  SCRIPTS.map(([name, lua]) => [name, { lua, sha: createHash('sha1').update(lua).digest('hex') }]),
);
const CREATE = `
  if redis.call('EXISTS', KEYS[1]) == 0 then redis.call('HSET', KEYS[1], 'format', ARGV[1], 'epoch', ARGV[2]) end
  return redis.call('HMGET', KEYS[1], 'format', 'epoch', 'state')`;

const REPEAT_MS = 60_000;

const values = z.array(z.string().nullable());
const answer = z.tuple([z.string(), z.string(), values]);

/** Runs the scripts, and follows Redis's clock by their answers. */
export class Connection {
  readonly clock: Clock = { ...systemClock, now: () => Math.floor(performance.now() + this.#offset) };
  /** Tells this process's notifications from those of others. */
  readonly id = randomUUID();
  /** Is told when Redis stops working, and when it works again. */
  log: Log | undefined;
  onRecovery: () => void = () => undefined;
  #offset = performance.timeOrigin;
  #trouble: string | undefined;
  #refusedAt = -Infinity;
  #isClosed = false;
  #writes = 0;

  private constructor(
    readonly redis: Redis,
    readonly address: Address,
    private readonly epoch: string,
    readonly isMigrating: boolean,
  ) {}

  /** An empty Redis gets this release's format. One from a later release is refused untouched. */
  static async open(address: Address): Promise<Connection> {
    const redis = await connect(address);
    try {
      const [format, epoch, state] = values.parse(await redis.eval(CREATE, 1, META, FORMAT, randomUUID()));
      if (Number(format) > FORMAT)
        throw new SetupError(
          `${address.label} has format ${format ?? ''}, and this Postern knows formats up to ${FORMAT}. Upgrade Postern.`,
        );
      const connection = new Connection(redis, address, epoch ?? '', state === 'migrating');
      await connection.run('ping');
      return connection;
    } catch (error) {
      redis.disconnect();
      throw error instanceof SetupError
        ? error
        : new StoreUnavailable(`Cannot use Redis at ${address.label}: ${reason(error)}.`);
    }
  }

  /** Channels span a server's databases, so the name holds the epoch. */
  get channel(): string {
    return `${PREFIX}news:${this.epoch}`;
  }

  /** How many gateways listen on that channel. */
  async listeners(): Promise<number> {
    return z.tuple([z.string(), z.number()]).parse(await this.redis.pubsub('NUMSUB', this.channel))[1];
  }

  /** A value that no table's version has had before. */
  newVersion(): string {
    return `${this.id}.${this.#writes++}`;
  }

  /** Rejects with a `StoreUnavailable`. */
  async run(script: Script, args: (string | number)[] = []): Promise<{ verdict: string; values: (string | null)[] }> {
    if (this.#isClosed) throw new Error('the store is closed');
    const sentAt = performance.now();
    let reply: unknown;
    try {
      reply = await this.#evaluate(script, [this.epoch, ...args]);
    } catch (error) {
      const isRefusal = error instanceof Error && error.name === 'ReplyError';
      const why = `Redis ${isRefusal ? `says "${reason(error).replace(/\.? script: .*/s, '')}"` : 'does not answer'}`;
      throw isRefusal ? this.#refused(why) : this.#failed(why);
    }
    const [time, verdict, found] = answer.parse(reply);
    // Redis read its clock while the script was away. Each answer narrows the bounds, or shows that a clock has moved.
    this.#offset = Math.min(Math.max(this.#offset, Number(time) - performance.now()), Number(time) - sentAt);
    if (verdict === 'lost')
      throw this.#failed("Redis has lost Postern's data: restore that, or restart Postern to begin anew");
    if (this.#trouble !== undefined) {
      this.#trouble = undefined;
      this.log?.warn('Redis is back.');
      this.onRecovery();
    }
    return { verdict, values: found };
  }

  close(): void {
    this.#isClosed = true;
    this.redis.disconnect();
  }

  async #evaluate(script: Script, args: (string | number)[]): Promise<unknown> {
    const { sha = '', lua = '' } = SOURCES.get(script) ?? {};
    try {
      return await this.redis.call('EVALSHA', [sha, 0, ...args]);
    } catch (error) {
      if (!reason(error).startsWith('NOSCRIPT')) throw error;
      return this.redis.call('EVAL', [lua, 0, ...args]);
    }
  }

  /** A Redis that refuses writes still answers reads, so no recovery can be seen. The refusal is reported once a minute. */
  #refused(why: string): StoreUnavailable {
    if (performance.now() - this.#refusedAt > REPEAT_MS) {
      this.#refusedAt = performance.now();
      this.#logOutage(why);
    }
    return new StoreUnavailable(`${why}.`);
  }

  #failed(why: string): StoreUnavailable {
    if (why !== this.#trouble && !this.#isClosed) this.#logOutage((this.#trouble = why));
    return new StoreUnavailable(`${why}.`);
  }

  #logOutage(why: string): void {
    this.log?.error(`${why}. Requests are refused until it is back at ${this.address.label}.`);
  }
}
