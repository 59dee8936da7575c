import { z } from 'zod';
import { jsonRequest, parseOwnReply, type Reply, type SessionContext } from '../../kit/index.js';
import { at, parseJson, Refusal, stringAt } from '../../lib/index.js';

export const NODE = 'The Demos node';

/** The node always answers HTTP 200. The real status is `result`. */
const envelope = z.object({ result: z.number(), response: z.unknown() });
const ok = <T extends z.ZodType>(response: T) => z.object({ result: z.literal(200), response });
const wholeNumber = z.union([z.int().min(0), z.string().regex(/^\d+$/)]);

const includedTransaction = z.object({
  status: z.string(),
  blockNumber: z.unknown().optional(),
  content: z.looseObject({ from: z.string() }),
});
type IncludedTransaction = z.infer<typeof includedTransaction>;

/** The node's public queries. A failed query throws, so that it is never mistaken for a zero or for "not found". */
export class DemosNode {
  constructor(private readonly context: SessionContext) {}

  async nonce(address: string): Promise<number> {
    return Number((await this.#query('getAddressNonce', { address }, ok(wholeNumber))).response);
  }

  async balance(address: string): Promise<string> {
    const { response } = await this.#query('getAddressInfo', { address }, ok(z.object({ balance: wholeNumber })));
    return String(response.balance);
  }

  /** The transaction once it is in a block. `undefined` while it is unknown or still in the mempool. */
  async transaction(hash: string): Promise<IncludedTransaction | undefined> {
    const missing = z.object({ result: z.literal(400), response: z.literal('error') });
    const { response } = await this.#query('getTxByHash', { hash }, z.union([ok(includedTransaction), missing]));
    return response === 'error' ? undefined : response;
  }

  /** A node from before the fork does not know this query, so any `result` is accepted. */
  async refuseIfForked(): Promise<void> {
    const { response } = await this.#query('getNetworkInfo', {}, envelope);
    if (at(response, 'forks.osDenomination.activated') === true) throw forked('It reports the fork "osDenomination"');
  }

  async #query<T>(message: string, data: object, schema: z.ZodType<T>): Promise<T> {
    const params = [{ type: 'nodeCall', message, sender: null, receiver: null, timestamp: null, data, extra: '' }];
    const request = jsonRequest('POST', '/', { method: 'nodeCall', params });
    const reply = await this.context.send({ ...request, origin: 'rpc' });
    return parseOwnReply(reply, schema, { name: NODE, what: message });
  }
}

const forked = (evidence: string) =>
  new Refusal(
    'NETWORK_UNSUPPORTED',
    `The Demos network has forked past the SDK that this Postern carries. ${evidence}. Nothing was paid or sent.`,
    'Tell the operator. Posting needs a Postern with Demos SDK 4 or later; reading still works.',
  );

/** Returns the body of a reply to `confirm` if it says that the transaction is valid. Otherwise throws a `Refusal`. */
export function validityIn(reply: Reply): unknown {
  const verdict = ok(z.object({ data: z.object({ valid: z.boolean(), message: z.string().default('') }) }));
  const json = parseJson(reply.body);
  const { response } = parseOwnReply(reply, verdict, { name: NODE, what: 'check of the transaction' });
  const { valid, message } = response.data;
  if (valid) return json;
  const says = `The node says: ${message.slice(0, 200)}`;
  if (/hash mismatch|SIGNATURE ERROR/i.test(message)) throw forked(says);
  if (/insufficient balance/i.test(message)) {
    const hint = 'POST /api/faucet on this base URL, wait a few seconds, then send it again.';
    throw new Refusal('INSUFFICIENT_FUNDS', `${says}. Nothing was paid or sent.`, hint);
  }
  const hint = 'Send it again in a moment. If this lasts, tell the operator.';
  throw new Refusal('UPSTREAM_UNREACHABLE', `${says}. Nothing was paid or sent.`, hint);
}

/** Why the node rejected a broadcast despite HTTP 200, if it did. "Already have it" counts as accepted. */
export function broadcastFault(reply: Reply): { status: number; error: string } | undefined {
  const json = parseJson(reply.body);
  const result = envelope.safeParse(json).data?.result;
  const error = stringAt(json, 'extra.error') ?? stringAt(json, 'extra') ?? 'The node gave no reason';
  if (result === 200 || isKnownToNode(reply)) return undefined;
  const isClientError = result !== undefined && result >= 400 && result < 500;
  return { status: isClientError ? 400 : 502, error };
}

/** Whether the node answers a confirm or a broadcast by saying that it already has the transaction. */
export const isKnownToNode = ({ body }: Reply): boolean =>
  /Transaction already (in mempool|executed)|TX EXISTS/.test(body.toString());
