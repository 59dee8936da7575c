import { isDeepStrictEqual } from 'node:util';
import { compareEdit, compareItem, expectItem, expectList, Inconclusive, path } from '../../kit/index.js';
import type { ReadBackRule, SearchContext } from '../../kit/index.js';
import { at, idAt, isObject, listAt, stringAt } from '../../lib/index.js';
import { roomPath } from './send.js';
import { FIELD } from './transcript.js';

function signaturesOn(event: unknown): unknown {
  const content = at(event, 'content');
  return isObject(content) ? content[FIELD] : undefined;
}

export const messageReadBack: ReadBackRule = {
  id: ({ reply }) => idAt(reply, 'event_id'),
  async check({ read, id, params, sent, note }) {
    const page = await read(roomPath(params.room) + path`/event/${id}`, { signed: true });
    const event = expectItem(page, '', id, 'event_id');
    if (at(event, 'unsigned.redacted_because') || (event && !at(event, 'content.msgtype'))) {
      return { is: 'gone', why: 'it has been redacted' };
    }
    const isStripped = note.signatures !== undefined && !signaturesOn(event);
    const lostSignatures = isStripped ? [{ field: FIELD, sent: note.signatures, shown: null }] : [];
    const url = path`https://matrix.to/#/${params.room}/${id}`;
    return compareItem(sent, event && at(event, 'content'), ['body', 'msgtype', 'formatted_body'], url, lostSignatures);
  },
  needsNote: true,
  async search({ read, params, note }) {
    const page = await read(`${roomPath(params.room)}/messages?dir=b&limit=100`, { signed: true });
    const events = expectList(page, 'chunk');
    // The homeserver shows a transaction id only to the device that used it.
    const hasOurTransaction = (event: unknown) => at(event, 'unsigned.transaction_id') === note.transaction;
    // A signature covers the history, so it cannot match an older message with the same text.
    const hasOurSignatures = (event: unknown) =>
      note.signatures !== undefined &&
      isDeepStrictEqual(signaturesOn(event), note.signatures) &&
      at(event, 'sender') === note.sender;
    const ours = events.filter((event) => hasOurTransaction(event) || hasOurSignatures(event));
    return ours.map((event) => ({ event_id: at(event, 'event_id') }));
  },
};

/** An update of a public record. The shapes of these reads are not documented. */
function recordReadBack(fields: string[], find: (context: SearchContext) => Promise<unknown>): ReadBackRule {
  return {
    id: ({ params }) => params.address,
    async check(context) {
      const record = await find(context);
      if (isObject(record) && !fields.some((field) => field in record)) {
        return { is: 'unverifiable', why: "the read's reply shows none of the fields" };
      }
      return compareEdit(context.sent, record, fields);
    },
    search: () => Promise.resolve([{ ok: true }]),
  };
}

export const CITIZEN_FIELDS = ['web2_url', 'skill', 'presentation'];
export const BUSINESS_FIELDS = ['name', 'description', 'skill'];

export const citizenReadBack = recordReadBack(CITIZEN_FIELDS, async ({ read, params }) => {
  const page = await read(path`/api/citizen/${params.address}`);
  return [at(page, 'citizen'), at(page, 'data'), page].find(isObject);
});

export const businessReadBack = recordReadBack(BUSINESS_FIELDS, async ({ read, params }) => {
  const page = await read('/api/list_businesses');
  const list = listAt(page, '') ?? listAt(page, 'businesses') ?? listAt(page, 'data');
  if (!list) throw new Inconclusive('the reply holds no list of businesses');
  return list.find((business) => stringAt(business, 'address')?.toLowerCase() === params.address?.toLowerCase());
});
