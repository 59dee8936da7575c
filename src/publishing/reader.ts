import { randomBytes } from 'node:crypto';
import type { Account } from '../accounts/account.js';
import { Refusal } from '../errors.js';
import { parseJson } from '../lib/json.js';
import type { Gate } from '../limits/gate.js';
import { exchange } from '../pipeline/exchange.js';
import { READ } from '../platforms/rows.js';
import { header, jsonRequest, SendFailure, type Reply } from '../upstream/types.js';
import { redactReply } from '../vault/redact.js';
import { Inconclusive, type Look } from './types.js';

/** A read that hangs must not keep the agent from learning that its publish was accepted. */
const READ_TIMEOUT_MS = 5000;

/** The reads of one account's read-backs. */
export function reader(gate: Gate, account: Account): Look['read'] {
  return async (path, { signed = false } = {}) => {
    // A shared cache may ignore the header. None can have seen this URL.
    const fresh = `${path}${path.includes('?') ? '&' : '?'}_=${randomBytes(6).toString('hex')}`;
    const request = jsonRequest('GET', fresh, undefined, { 'cache-control': 'no-cache' });
    let reply: Reply;
    try {
      reply = signed
        ? await exchange(gate, account, { route: READ, request, patience: { until: 0 }, timeoutMs: READ_TIMEOUT_MS })
        : redactReply(await account.remote.send(request, READ_TIMEOUT_MS), account.session.secrets());
    } catch (error) {
      if (error instanceof SendFailure) throw new Inconclusive(`the read failed (${error.message})`);
      throw error instanceof Refusal ? new Inconclusive(`the read could not be made (${error.code})`) : error;
    }
    reply.stream?.destroy();

    const json = parseJson(reply.body);
    // An HTML 404 comes from a missing route or a proxy, and says nothing about the item.
    if (json === undefined) {
      throw new Inconclusive(`the read gave ${reply.status} with ${header(reply, 'content-type') ?? 'no JSON'}`);
    }
    if (reply.status === 404 || reply.status === 410) return undefined;
    if (reply.status !== 200) throw new Inconclusive(`the read gave status ${reply.status}`);
    return json;
  };
}
