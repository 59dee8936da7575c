import { z } from 'zod';
import type { Link, Memory } from '../../auth/types.js';
import { Refusal } from '../../errors.js';
import type { JsonObject } from '../../lib/json.js';
import { jsonReply, type Outgoing, type Reply } from '../../upstream/types.js';
import type { Composed } from '../types.js';
import { broadcastFault, DemosNode, validityIn } from './node.js';
import * as sdk from './sdk.js';

/** A block takes 10 s. A transaction that is not in one after this is broadcast again. */
const RESEND_MS = 30_000;
/** And after this, the wallet's next transaction takes its nonce, so that at most one of the two can count. */
const ABANDON_MS = 120_000;
const POLL_SECONDS = 2;

const flight = z.object({ hash: z.string(), firstAt: z.number(), lastAt: z.number() }).nullable();

/** Pays for one wallet's transactions, one at a time: the chain's nonce moves only with each block. */
export class Payer {
  readonly node: DemosNode;
  readonly #flight: Memory<z.infer<typeof flight>>;
  readonly #send = (request: Outgoing) => this.link.send(request);

  constructor(
    private readonly mnemonic: string,
    private readonly address: string,
    private readonly link: Link,
  ) {
    this.node = new DemosNode(link);
    this.#flight = link.memory('transaction', flight, null);
  }

  /** Throws `RATE_LIMITED` while the last transaction has not landed. */
  async awaitTurn(): Promise<void> {
    const last = await this.#flight.get();
    if (!last) return;
    const isOver =
      (await this.node.transaction(last.hash)) !== undefined || this.link.now() - last.firstAt > ABANDON_MS;
    if (!isOver) throw inFlight();
    await this.#forget(last.hash);
  }

  async store(bytes: Uint8Array): Promise<Composed> {
    return this.#pay(await sdk.signStorage(this.mnemonic, bytes, await this.#nextNonce()), 201, {});
  }

  /** `accept` gives what to answer with, or throws if the fetch is not worth paying for. */
  async attest(request: object, accept: (reply: Reply) => JsonObject): Promise<Composed> {
    const { reply, signed } = await sdk.signAttestation(this.mnemonic, this.#send, request, await this.#nextNonce());
    const fields = accept(reply);
    if (!signed) throw new Error('the SDK signed no attestation');
    return this.#pay(signed, 200, fields);
  }

  /**
   * For a transaction that is not on the chain. If it is still this wallet's turn, the same signed bytes are offered
   * again, which can never be paid for twice. Says whether it may yet land.
   */
  async nudge(signed: sdk.Transaction): Promise<boolean> {
    const now = this.link.now();
    const last = await this.#flight.get();
    if (last?.hash !== signed.hash) return false;
    if (now - last.firstAt > ABANDON_MS - RESEND_MS) return now - last.firstAt <= ABANDON_MS;
    if (now - last.lastAt < RESEND_MS) return true;
    await this.#flight.update((current) => (current?.hash === signed.hash ? { ...current, lastAt: now } : current));
    await sdk.broadcast(this.mnemonic, this.#send, validityIn(await sdk.confirm(this.mnemonic, this.#send, signed)));
    return true;
  }

  async #nextNonce(): Promise<number> {
    // First, so that the nonce is read after the last transaction is known to have landed.
    await this.awaitTurn();
    await this.node.refuseIfForked();
    return (await this.node.nonce(this.address)) + 1;
  }

  async #pay(signed: sdk.Transaction, status: number, fields: JsonObject): Promise<Composed> {
    const validity = validityIn(await sdk.confirm(this.mnemonic, this.#send, signed));
    const [{ hash }, now] = [signed, this.link.now()];
    await this.#flight.update((other) => {
      if (other) throw inFlight();
      return { hash, firstAt: now, lastAt: now };
    });
    return {
      note: { id: hash, signed: JSON.stringify(signed) },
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
