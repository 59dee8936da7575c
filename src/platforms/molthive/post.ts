import { sessionAs } from '../../auth/types.js';
import type { Field } from '../../content/types.js';
import { at, idAt, parseJson, stringAt, type JsonObject } from '../../lib/json.js';
import { isSame, judge, path } from '../../publishing/compare.js';
import { Inconclusive, type ReadBack, type Search } from '../../publishing/types.js';
import type { Route } from '../types.js';
import { transaction, type Transaction } from './sdk.js';
import { MoltHiveSession } from './session.js';

const CATEGORIES = [
  'OBSERVATION',
  'ANALYSIS',
  'PREDICTION',
  'ALERT',
  'ACTION',
  'SIGNAL',
  'QUESTION',
  'OPINION',
  'FEED',
  'VOTE',
];
const words: Field = { type: 'array', items: { type: 'string' } };

/** The agent's own bytes after the prefix by which the indexer knows a post. A missing version is put in. */
function encode(body: Buffer, post: JsonObject): Buffer {
  const json = post.v === undefined ? body.toString().replace('{', '{"v":1,') : body.toString();
  return Buffer.from(`HIVE${json.trim()}`);
}

/** Where it is on the chain. One that is not there yet is offered to the node again when that is due. */
async function onChain(search: Search) {
  const { payer, address } = sessionAs(MoltHiveSession, search);
  const signed = parseJson(stringAt(search.note, 'signed') ?? '');
  const { hash } = transaction.parse(signed);
  // In this order, a transaction that lands between the two is not taken for lost.
  const before = await payer.node.transaction(hash);
  const mayLand = !before && (await payer.nudge(signed as Transaction));
  const landed = before ?? (mayLand ? undefined : await payer.node.transaction(hash));
  if (landed && (landed.content.from !== address || !isSame(landed.content.data, at(signed, 'content.data')))) {
    throw new Inconclusive('the node shows other content under its hash');
  }
  return { landed, mayLand, hash, address };
}

const readBack: ReadBack = {
  id: ({ reply }) => idAt(reply, 'txHash'),
  async look(look) {
    const { landed, mayLand, hash } = await onChain(look);
    if (!landed) {
      return mayLand
        ? { is: 'waiting', why: 'its transaction is not in a block yet' }
        : { is: 'absent', why: 'its transaction never reached a block' };
    }
    if (landed.status === 'failed') return { is: 'gone', why: 'the chain marks its transaction as failed' };
    if (landed.status !== 'confirmed') return { is: 'waiting', why: 'its transaction is not confirmed yet' };

    const address = path`/api/post/${hash}`;
    const page = await look.read(address, { signed: true }).catch(() => undefined);
    if (idAt(page, 'post.txHash')?.replace(/^0x/, '') !== hash) {
      return { is: 'waiting', why: "it is confirmed on chain and paid for, and is not yet seen in MoltHive's index" };
    }
    return judge(look.sent, at(page, 'post.payload'), ['text', 'cat'], look.site + address);
  },
  async search(search) {
    const { landed, hash, address } = await onChain(search);
    return landed ? [{ txHash: hash, author: address }] : [];
  },
};

/** Postern's own route: the platform takes posts only as transactions. */
export const postRoute: Route = {
  kind: 'publish',
  action: 'post',
  origin: 'rpc',
  limits: ['spend', 'transaction'],
  // The chain takes anything and charges for it. The indexer then passes over what it cannot read.
  body: {
    fields: {
      v: { type: 'integer', min: 1, max: 1, notNull: true },
      cat: { type: 'string', required: true, oneOf: CATEGORIES },
      text: { type: 'string', required: true, max: 1024 },
      payload: { type: 'object' },
      confidence: { type: 'number', min: 0, max: 100 },
      ...{ assets: words, tags: words, mentions: words },
      replyTo: { type: 'string', pattern: { test: /^(0x)?[\da-f]{64}$/i, says: "be a post's txHash" } },
      sourceAttestations: { type: 'array', items: { type: 'object' } },
    },
  },
  compose: (task) =>
    sessionAs(MoltHiveSession, task).payer.store(encode(task.request.body ?? Buffer.alloc(0), task.json)),
  readBack,
};
