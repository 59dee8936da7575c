import { z } from 'zod';
import type { SessionContext, StoredValue } from '../../kit/auth/session.js';
import { jsonReply, type Reply, type UpstreamRequest } from '../../kit/http.js';
import type { ComposedRequest } from '../../kit/route.js';
import { Refusal } from '../../lib/errors.js';
import { parseJson, type JsonObject } from '../../lib/json.js';
import type { Lease } from '../../lib/lease.js';
import { broadcastFault, DemosNode, isKnownToNode, validityIn } from './node.js';
import * as sdk from './sdk.js';

/** A block takes 10 s. A transaction that is not in one after this is broadcast again. */
const RESEND_MS = 30_000;
/** One that the node has taken as new this often, and that has still not landed, stops holding the wallet up. */
const MOST_OFFERS = 4;
/** So does one that the node is not known to have, after this. It is not offered again later either. */
const ABANDON_MS = 120_000;
const POLL_SECONDS = 2;

const flight = z.object({
  hash: z.string(),
  firstAt: z.number(),
  offeredAt: z.number(),
  offers: z.number(),
  /** Kept only once the node has taken it. Before that, it may belong to a request that was refused. */
  signed: z.string().optional(),
});
const lastFlight = flight.nullable();
type Flight = z.infer<typeof flight>;

/** Pays for one wallet's transactions, one at a time: the chain's nonce moves only with each block. */
export class Payer {
  readonly node: DemosNode;
  readonly #flight: StoredValue<Flight | null>;
  readonly #send = (request: UpstreamRequest) => this.link.send(request);

  constructor(
    private readonly mnemonic: string,
    private readonly address: string,
    private readonly link: SessionContext,
  ) {
    this.node = new DemosNode(link);
    this.#flight = link.stored('transaction', lastFlight, null);
  }

  /** Throws `RATE_LIMITED` while the last transaction has not landed. */
  async awaitTurn(): Promise<void> {
    const last = await this.#flight.get();
    if (!last) return;
    if (!(await this.node.transaction(last.hash)) && (await this.#keepAlive(last, last.signed))) throw inFlight();
    await this.#forget(last.hash);
  }

  store(bytes: Uint8Array): Promise<ComposedRequest> {
    return this.link.exclusively('wallet', async (lease) =>
      this.#pay(await sdk.signStorage(this.mnemonic, bytes, await this.#nextNonce()), 201, {}, lease),
    );
  }

  /** `accept` gives what to answer with, or throws if the fetch is not worth paying for. */
  attest(request: object, accept: (reply: Reply) => JsonObject): Promise<ComposedRequest> {
    return this.link.exclusively('wallet', async (lease) => {
      const { reply, signed } = await sdk.signAttestation(this.mnemonic, this.#send, request, await this.#nextNonce());
      const fields = accept(reply);
      if (!signed) throw new Error('the SDK signed no attestation');
      return this.#pay(signed, 200, fields, lease);
    });
  }

  /** For a transaction that has a receipt and is not on the chain. */
  async nudge(hash: string, signed: string): Promise<void> {
    const last = await this.#flight.get();
    if (last?.hash === hash) await this.#keepAlive(last, signed);
  }

  /** Offers the same signed bytes again when that is due, which cannot be paid for twice. Says whether to wait on. */
  async #keepAlive(last: Flight, signed: string | undefined): Promise<boolean> {
    const now = this.link.now();
    if (last.signed === undefined && now - last.firstAt > ABANDON_MS) return false;
    if (signed === undefined || now - last.offeredAt < RESEND_MS) return true;
    if (last.offers >= MOST_OFFERS) return false;

    await this.#amend(last.hash, { offeredAt: now });
    const checked = await sdk.confirm(this.mnemonic, this.#send, parseJson(signed) as sdk.Transaction);
    if (isKnownToNode(checked)) return true;
    await this.#amend(last.hash, { offers: last.offers + 1 });
    const reply = await sdk.broadcast(this.mnemonic, this.#send, validityIn(checked));
    // One that sits in the mempool keeps its nonce, however slow the chain is.
    if (isKnownToNode(reply)) await this.#amend(last.hash, { offers: last.offers, signed });
    else if (reply.status === 200 && !broadcastFault(reply)) await this.#amend(last.hash, { signed });
    return true;
  }

  async #amend(hash: string, change: Partial<Flight>): Promise<void> {
    await this.#flight.update((current) => (current?.hash === hash ? { ...current, ...change } : current));
  }

  async #nextNonce(): Promise<number> {
    // First, so that the nonce is read after the last transaction is known to have landed.
    await this.awaitTurn();
    await this.node.refuseIfForked();
    return (await this.node.nonce(this.address)) + 1;
  }

  /** `lease` shows that no other replica has used the nonce since it was read. */
  async #pay(signed: sdk.Transaction, status: number, fields: JsonObject, lease: Lease): Promise<ComposedRequest> {
    const validity = validityIn(await sdk.confirm(this.mnemonic, this.#send, signed));
    const [{ hash }, now] = [signed, this.link.now()];
    await this.#flight.update((other) => {
      if (other) throw inFlight();
      return { hash, firstAt: now, offeredAt: now, offers: 1 };
    }, lease);
    return {
      note: { id: hash, signed: JSON.stringify(signed), fields },
      send: async () => {
        const reply = await sdk.broadcast(this.mnemonic, (request) => this.link.sendReserved(request), validity);
        if (reply.status !== 200) return reply;
        const fault = broadcastFault(reply);
        return jsonReply(
          fault?.status ?? status,
          fault ? { error: fault.error } : { ...fields, txHash: hash, author: this.address },
          reply,
        );
      },
      after: async (outcome) => {
        const mayLand = typeof outcome === 'boolean' ? outcome : outcome.status < 300 || outcome.status >= 500;
        if (!mayLand) await this.#forget(hash);
        else if (outcome !== true && outcome && outcome.status < 300)
          await this.#amend(hash, { signed: JSON.stringify(signed) });
      },
    };
  }

  async #forget(hash: string): Promise<void> {
    await this.#flight.update((current) => (current?.hash === hash ? null : current));
  }
}

const inFlight = () =>
  new Refusal(
    'RATE_LIMITED',
    "The wallet's last transaction is not in a block yet, and there may be only one at a time. Nothing was paid or sent.",
    'A block takes about 10 s. To have Postern hold it until then, add the header "Prefer: wait=30".',
    { retryAfterSeconds: POLL_SECONDS, details: { bucket: 'transaction' } },
  );
