import { SendFailure, type CredentialFields, type Reply, type SignUp, type UpstreamRequest } from '../kit/index.js';
import { Refusal, SetupError, type Clock, type JsonObject } from '../lib/index.js';
import { claim, routeClaim } from '../limits/claims.js';
import { Gate } from '../limits/gate.js';
import { ledgerTable } from '../limits/ledger.js';
import { retryThroughOutage } from '../store/retry.js';
import { updateOne, type Store } from '../store/store.js';
import { timedLease } from '../store/timed-lease.js';
import { redactReply } from '../vault/redact.js';
import type { Secrets } from '../vault/secrets.js';
import type { Vault } from '../vault/vault.js';
import { unreachable } from './failures.js';
import { accountKey, accountName, accountRecords, fieldsOf, identityOf, secretsIn } from './records.js';
import type { AccountRecord } from './records.js';
import type { Remote } from './remote.js';

const LEASE_MS = 120_000;

interface Registered {
  /** With no secret in it. */
  reply: Reply;
  fields: CredentialFields;
  isFinished: boolean;
}

/** Creates accounts, and stores each key as it is made. The command and the gateway may both be doing so at once. */
export class Registrar {
  readonly #gate: Gate;

  constructor(
    private readonly store: Store,
    private readonly vault: Vault,
    private readonly secrets: Secrets,
    private readonly clock: Clock,
  ) {
    this.#gate = new Gate(store, clock, { ...ledgerTable, name: 'sign-ups', hot: false });
  }

  /** Rejects with a `Refusal`. */
  async register(remote: Remote, given: string, json: JsonObject): Promise<Registered> {
    const { id, name: title, signUp } = remote.platform;
    if (!signUp)
      throw new Refusal('NOT_FOUND', `Postern cannot create a ${title} account.`, 'Create one there, and import it.');
    const name = validName(given);
    const key = accountKey(id, name);
    const release = await timedLease(this.store, `sign-up ${key}`, this.clock.now(), LEASE_MS);
    if (!release) throw exists(id, `${key} is being registered at this moment`);
    try {
      return await this.#run(remote, signUp, name, json);
    } finally {
      await release();
    }
  }

  async #run(remote: Remote, signUp: SignUp, name: string, json: JsonObject): Promise<Registered> {
    const { store, vault, secrets, clock } = this;
    const { platform } = remote;
    const key = accountKey(platform.id, name);
    let record = await store.get(accountRecords, key);
    if (record && !record.isUnfinished) throw exists(platform.id, `Postern holds ${key} already`);
    let fields = record ? fieldsOf(vault, record) : {};
    if (fields.unreadReply !== undefined)
      throw exists(platform.id, `${key} holds a reply that may have the only copy of a key`);
    const remember = () => secrets.addRecent(secretsIn(fields, platform));

    async function save(isFinished: boolean): Promise<void> {
      const identity = isFinished ? identityOf(vault, platform, fields) : '';
      const box = vault.seal(key, fields);
      const next = { platform: platform.id, name, identity, box, importedAt: clock.now(), isUnfinished: !isFinished };
      const write = (stored: AccountRecord | undefined) => {
        if (stored && stored.box !== record?.box && stored.box !== box)
          throw exists(platform.id, `${key} was imported meanwhile`);
        return next;
      };
      record = await retryThroughOutage(() => updateOne(store, accountRecords, key, write));
    }

    const finish = async () => {
      const isWhole = platform.credential.schema.safeParse(fields).success;
      if (isWhole) await save(true);
      return isWhole;
    };
    remember();
    const reply = await signUp
      .run({
        json,
        earlier: fields,
        now: () => clock.now(),
        send: (request) => this.#send(remote, request),
        register: (request) => this.#sendCounted(remote, signUp, request),
        store(more) {
          fields = { ...fields, ...more };
          remember();
          return save(false);
        },
      })
      .catch(async (error: unknown) => {
        await finish();
        throw error;
      });
    return { isFinished: await finish(), reply: redactReply(reply, secrets), fields };
  }

  async #sendCounted(remote: Remote, { limit }: SignUp, request: UpstreamRequest): Promise<Reply> {
    const { id } = remote.platform;
    const claims = [claim('sign_up', { ...limit, shared: true, counts: 'sign-ups' })];
    const demand = {
      ledgers: [id, `${id}/`] as [string, string],
      claims,
      route: routeClaim('sign-up', 'public'),
      flightMs: remote.timeoutMs * 2,
    };
    const slot = await this.#gate.admit(() => demand, { deadline: 0 });
    const reply = await this.#send(remote, request).catch(async (error: unknown) => {
      await slot.settle({ sent: !(error instanceof Refusal && error.code === 'UPSTREAM_UNREACHABLE') });
      throw error;
    });
    await slot.settle({ reply, free: reply.status === 400, offset: remote.clock.offset });
    return reply;
  }

  #send(remote: Remote, request: UpstreamRequest): Promise<Reply> {
    return remote.send(request).catch((error: unknown) => {
      if (!(error instanceof SendFailure)) throw error;
      if (!error.sent) throw unreachable(remote, error.message);
      const message = `The request was sent to ${remote.platform.name}, and no usable answer came: ${error.message}.`;
      throw new Refusal(
        'OUTCOME_UNKNOWN',
        message,
        'Any key that Postern made is in the vault. Register again; if the name is taken now, choose another.',
      );
    });
  }
}

function validName(given: string): string {
  try {
    return accountName(given);
  } catch (error) {
    throw error instanceof SetupError ? new Refusal('BAD_REQUEST', error.message, 'Choose another.') : error;
  }
}

const exists = (id: string, why: string) =>
  new Refusal(
    'ACCOUNT_EXISTS',
    `${why}, and registering never overwrites an account.`,
    `Use that account, or register under a new name: /${id}@<name>/… or --account <name>.`,
  );
