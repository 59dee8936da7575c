import { z } from 'zod';
import { jsonReply } from '../../kit/index.js';
import type { ComposedRequest, Reply, SessionContext, StoredValue, UpstreamRequest } from '../../kit/index.js';
import { elapsed, parseJson, Refusal, type JsonObject, type Lease } from '../../lib/index.js';
import { broadcastFault, DemosNode, isKnownToNode, validityIn } from './node.js';
import * as sdk from './sdk.js';

/** A block takes 10 s. A transaction that is not in one after this is broadcast again. */
const REBROADCAST_MS = 30_000;
/** A transaction stops blocking the wallet once the node has accepted it as new this often and it is in no block. */
const MAX_BROADCASTS = 4;
/** A transaction that the node is not known to have stops blocking the wallet after this, and is not resent. */
const ABANDON_MS = 120_000;
const POLL_SECONDS = 2;

/** The wallet's transaction that is not in a block yet. An "offer" is a broadcast to the node. */
const pendingSchema = z.object({
  hash: z.string(),
  firstAt: z.number(),
  offeredAt: z.number(),
  offers: z.number(),
  /** Stored only once the node has accepted it. Before that, it may belong to a request that was refused. */
  signed: z.string().optional(),
});
const storedSchema = pendingSchema.nullable();
type PendingTransaction = z.infer<typeof pendingSchema>;

/** Pays for one wallet's transactions, one at a time: the chain's nonce moves only with each block. */
export class Payer {
  readonly node: DemosNode;
  readonly #pending: StoredValue<PendingTransaction | null>;
  readonly #send = (request: UpstreamRequest) => this.context.send(request);

  constructor(
    private readonly mnemonic: string,
    private readonly address: string,
    private readonly context: SessionContext,
  ) {
    this.node = new DemosNode(context);
    this.#pending = context.stored('transaction', storedSchema, null);
  }

  /** Throws `RATE_LIMITED` while the wallet's last transaction is still waiting for a block. */
  async refuseIfBusy(): Promise<void> {
    const pending = await this.#pending.get();
    if (!pending) return;
    const isInBlock = (await this.node.transaction(pending.hash)) !== undefined;
    if (!isInBlock && (await this.#rebroadcastIfDue(pending, pending.signed))) throw walletBusy();
    await this.#clearPending(pending.hash);
  }

  store(bytes: Uint8Array): Promise<ComposedRequest> {
    return this.context.exclusively('wallet', async (lease) =>
      this.#pay(await sdk.signStorage(this.mnemonic, bytes, await this.#nextNonce()), 201, {}, lease),
    );
  }

  /** `accept` returns the fields of the agent's reply, or throws if the fetch is not worth paying for. */
  attest(request: object, accept: (reply: Reply) => JsonObject): Promise<ComposedRequest> {
    return this.context.exclusively('wallet', async (lease) => {
      const { reply, signed } = await sdk.signAttestation(this.mnemonic, this.#send, request, await this.#nextNonce());
      const fields = accept(reply);
      if (!signed) throw new Error('the SDK signed no attestation');
      return this.#pay(signed, 200, fields, lease);
    });
  }

  /** Rebroadcasts, when due, a transaction that has a receipt and is not on the chain. */
  async rebroadcast(hash: string, signed: string): Promise<void> {
    const pending = await this.#pending.get();
    if (pending?.hash === hash) await this.#rebroadcastIfDue(pending, signed);
  }

  /** Resends the same signed bytes, which cannot be charged twice. Returns whether to keep waiting for a block. */
  async #rebroadcastIfDue(pending: PendingTransaction, signed: string | undefined): Promise<boolean> {
    const now = this.context.now();
    if (pending.signed === undefined && elapsed(pending.firstAt, now) > ABANDON_MS) return false;
    if (signed === undefined || elapsed(pending.offeredAt, now) < REBROADCAST_MS) return true;
    if (pending.offers >= MAX_BROADCASTS) return false;

    await this.#updatePending(pending.hash, { offeredAt: now });
    const checked = await sdk.confirm(this.mnemonic, this.#send, parseJson(signed) as sdk.Transaction);
    if (isKnownToNode(checked)) return true;
    await this.#updatePending(pending.hash, { offers: pending.offers + 1 });
    const reply = await sdk.broadcast(this.mnemonic, this.#send, validityIn(checked));
    // A transaction in the mempool keeps its nonce however slow the chain is, so this broadcast does not count.
    if (isKnownToNode(reply)) await this.#updatePending(pending.hash, { offers: pending.offers, signed });
    else if (reply.status === 200 && !broadcastFault(reply)) await this.#updatePending(pending.hash, { signed });
    return true;
  }

  async #updatePending(hash: string, change: Partial<PendingTransaction>): Promise<void> {
    await this.#pending.update((current) => (current?.hash === hash ? { ...current, ...change } : current));
  }

  async #nextNonce(): Promise<number> {
    // First, so that the nonce is read only once the last transaction is known to be in a block.
    await this.refuseIfBusy();
    await this.node.refuseIfForked();
    return (await this.node.nonce(this.address)) + 1;
  }

  /** `lease` shows that no other replica has used the nonce since it was read. */
  async #pay(signed: sdk.Transaction, status: number, fields: JsonObject, lease: Lease): Promise<ComposedRequest> {
    const validity = validityIn(await sdk.confirm(this.mnemonic, this.#send, signed));
    const { hash } = signed;
    const now = this.context.now();
    await this.#pending.update((other) => {
      if (other) throw walletBusy();
      return { hash, firstAt: now, offeredAt: now, offers: 1 };
    }, lease);
    return {
      note: { id: hash, signed: JSON.stringify(signed), fields },
      send: async () => {
        const reply = await sdk.broadcast(this.mnemonic, (request) => this.context.sendReserved(request), validity);
        if (reply.status !== 200) return reply;
        const fault = broadcastFault(reply);
        if (fault) return jsonReply(fault.status, { error: fault.error }, reply);
        return jsonReply(status, { ...fields, txHash: hash, author: this.address }, reply);
      },
      after: async (outcome) => {
        const hasReply = typeof outcome !== 'boolean';
        const isOutcomeUnknown = hasReply ? outcome.status >= 500 : outcome;
        if (hasReply && outcome.status < 300) await this.#updatePending(hash, { signed: JSON.stringify(signed) });
        else if (!isOutcomeUnknown) await this.#clearPending(hash);
      },
    };
  }

  async #clearPending(hash: string): Promise<void> {
    await this.#pending.update((current) => (current?.hash === hash ? null : current));
  }
}

const walletBusy = () =>
  new Refusal(
    'RATE_LIMITED',
    "The wallet's last transaction is not in a block yet, and there may be only one at a time. Nothing was paid or sent.",
    'A block takes about 10 s. To have Postern hold it until then, add the header "Prefer: wait=30".',
    { retryAfterSeconds: POLL_SECONDS, details: { bucket: 'transaction' } },
  );
