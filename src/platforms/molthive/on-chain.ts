import { sessionAs } from '../../kit/auth/session.js';
import { isSame } from '../../kit/read-back/compare.js';
import {
  Inconclusive,
  type ReadBackContext,
  type ReadBackResult,
  type ReadBackRule,
  type SearchContext,
} from '../../kit/read-back/rule.js';
import { at, idAt, isObject, listAt, parseJson, stringAt } from '../../lib/json.js';
import { MoltHiveSession } from './session.js';

/** A signed transaction does not expire, and older nodes ignore nonces. So it is called lost only after this long. */
const LOST_MS = 5 * 3_600_000;

/** Where it is on the chain. One that is not there yet is offered to the node again when that is due. */
async function locate(search: SearchContext) {
  const { payer, address } = sessionAs(MoltHiveSession, search);
  const [hash = '', signed = ''] = [stringAt(search.note, 'id'), stringAt(search.note, 'signed')];
  const landed = await payer.node.transaction(hash);
  if (!landed) await payer.nudge(hash, signed);
  const bytesOf = (content: unknown) => at(listAt(content, 'data')?.[1], 'bytes');
  if (
    landed &&
    (landed.content.from !== address || !isSame(bytesOf(landed.content), bytesOf(at(parseJson(signed), 'content'))))
  ) {
    throw new Inconclusive('the node shows other content under its hash');
  }
  return { landed, hash, address };
}

/** The read-back of a transaction. `whenConfirmed` has the last word once the chain has it. */
export function onChain(whenConfirmed: (look: ReadBackContext) => Promise<ReadBackResult>): ReadBackRule {
  return {
    id: ({ reply }) => idAt(reply, 'txHash'),
    async check(look) {
      const { landed } = await locate(look);
      if (landed?.status === 'confirmed') return whenConfirmed(look);
      if (landed?.status === 'failed') return { is: 'gone', why: 'the chain marks its transaction as failed' };
      if (!landed && look.now - look.since > LOST_MS)
        return { is: 'absent', why: 'its transaction never reached a block' };
      return { is: 'waiting', why: 'its transaction is not confirmed yet' };
    },
    async search(search) {
      const { landed, hash, address } = await locate(search);
      const fields = isObject(search.note.fields) ? search.note.fields : {};
      return landed ? [{ ...fields, txHash: hash, author: address }] : [];
    },
  };
}
