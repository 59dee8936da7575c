import { z } from 'zod';
import { parseOwnReply } from '../../kit/auth/own-call.js';
import type { SessionContext } from '../../kit/auth/session.js';
import { jsonRequest, type Reply } from '../../kit/http.js';
import { Refusal } from '../../lib/errors.js';
import { at, parseJson, stringAt } from '../../lib/json.js';

export const NODE = 'The Demos node';

/** HTTP says 200 whatever happened. The real status is `result`. */
const envelope = z.object({ result: z.number(), response: z.unknown() });
const ok = <T extends z.ZodType>(response: T) => z.object({ result: z.literal(200), response });
const whole = z.union([z.int().min(0), z.string().regex(/^\d+$/)]);

const landed = z.object({
  status: z.string(),
  blockNumber: z.unknown().optional(),
  content: z.looseObject({ from: z.string() }),
});
export type Landed = z.infer<typeof landed>;

/** The node's public queries. A failure is thrown, and never passes for a zero or for "not found". */
export class DemosNode {
  constructor(private readonly link: SessionContext) {}

  async nonce(address: string): Promise<number> {
    return Number((await this.#ask('getAddressNonce', { address }, ok(whole))).response);
  }

  async balance(address: string): Promise<string> {
    return String((await this.#ask('getAddressInfo', { address }, ok(z.object({ balance: whole })))).response.balance);
  }

  /** `undefined` while it is unknown or still in the mempool. */
  async transaction(hash: string): Promise<Landed | undefined> {
    const missing = z.object({ result: z.literal(400), response: z.literal('error') });
    const { response } = await this.#ask('getTxByHash', { hash }, z.union([ok(landed), missing]));
    return response === 'error' ? undefined : response;
  }

  /** A node from before the fork does not know this query. */
  async refuseIfForked(): Promise<void> {
    const { response } = await this.#ask('getNetworkInfo', {}, envelope);
    if (at(response, 'forks.osDenomination.activated') === true) throw forked('It reports the fork "osDenomination"');
  }

  async #ask<T>(message: string, data: object, schema: z.ZodType<T>): Promise<T> {
    const params = [{ type: 'nodeCall', message, sender: null, receiver: null, timestamp: null, data, extra: '' }];
    const reply = await this.link.send({ ...jsonRequest('POST', '/', { method: 'nodeCall', params }), origin: 'rpc' });
    return parseOwnReply(reply, schema, { name: NODE, what: message });
  }
}

const forked = (sign: string) =>
  new Refusal(
    'NETWORK_UNSUPPORTED',
    `The Demos network has forked past the SDK that this Postern carries. ${sign}. Nothing was paid or sent.`,
    'Tell the operator. Posting needs a Postern with Demos SDK 4 or later; reading still works.',
  );

/** The body of a reply to `confirm`, if it says that the transaction is valid. */
export function validityIn(reply: Reply): unknown {
  const verdict = ok(z.object({ data: z.object({ valid: z.boolean(), message: z.string().default('') }) }));
  const json = parseJson(reply.body);
  const { valid, message } = parseOwnReply(reply, verdict, { name: NODE, what: 'check of the transaction' }).response
    .data;
  if (valid) return json;
  const says = `The node says: ${message.slice(0, 200)}`;
  if (/hash mismatch|SIGNATURE ERROR/i.test(message)) throw forked(says);
  if (/insufficient balance/i.test(message)) {
    const hint = 'POST /api/faucet on this base URL, wait a few seconds, then send it again.';
    throw new Refusal('INSUFFICIENT_FUNDS', `${says}. Nothing was paid or sent.`, hint);
  }
  throw new Refusal(
    'UPSTREAM_UNREACHABLE',
    `${says}. Nothing was paid or sent.`,
    'Send it again in a moment. If this lasts, tell the operator.',
  );
}

/** Why a broadcast that got an HTTP 200 was not taken, if it was not. One that the node already has was. */
export function broadcastFault(reply: Reply): { status: number; error: string } | undefined {
  const json = parseJson(reply.body);
  const result = envelope.safeParse(json).data?.result;
  const error = stringAt(json, 'extra.error') ?? stringAt(json, 'extra') ?? 'The node gave no reason';
  if (result === 200 || isKnownToNode(reply)) return undefined;
  return { status: result !== undefined && result >= 400 && result < 500 ? 400 : 502, error };
}

/** Whether the node answers a confirm or a broadcast by saying that it already has the transaction. */
export const isKnownToNode = ({ body }: Reply): boolean =>
  /Transaction already (in mempool|executed)|TX EXISTS/.test(body.toString());
