import { isDeepStrictEqual } from 'node:util';
import { compareEdit, compareItem, expectItem, expectList, path } from '../../kit/read-back/compare.js';
import { Inconclusive, type ReadBackRule, type SearchContext } from '../../kit/read-back/rule.js';
import { at, idAt, isObject, listAt, stringAt } from '../../lib/json.js';
import { roomPath } from './send.js';
import { FIELD } from './transcript.js';

function signaturesOn(event: unknown): unknown {
  const content = at(event, 'content');
  return isObject(content) ? content[FIELD] : undefined;
}

export const messageReadBack: ReadBackRule = {
  id: ({ reply }) => idAt(reply, 'event_id'),
  async check({ read, id, params, sent, note }) {
    const event = expectItem(
      await read(roomPath(params.room) + path`/event/${id}`, { signed: true }),
      '',
      id,
      'event_id',
    );
    if (at(event, 'unsigned.redacted_because') || (event && !at(event, 'content.msgtype'))) {
      return { is: 'gone', why: 'it has been redacted' };
    }
    const isStripped = note.signatures !== undefined && !signaturesOn(event);
    const lost = isStripped ? [{ field: FIELD, sent: note.signatures, shown: null }] : [];
    const url = path`https://matrix.to/#/${params.room}/${id}`;
    return compareItem(sent, event && at(event, 'content'), ['body', 'msgtype', 'formatted_body'], url, lost);
  },
  async search({ read, params, note }) {
    const events = expectList(
      await read(`${roomPath(params.room)}/messages?dir=b&limit=100`, { signed: true }),
      'chunk',
    );
    // The homeserver shows a transaction id to the device that used it. A signature covers the history, so it fits no older message.
    const isOurs = (event: unknown) =>
      at(event, 'unsigned.transaction_id') === note.transaction ||
      (note.signatures !== undefined &&
        isDeepStrictEqual(signaturesOn(event), note.signatures) &&
        at(event, 'sender') === note.sender);
    return events.filter(isOurs).map((event) => ({ event_id: at(event, 'event_id') }));
  },
};

/** An update of a public record. The shapes of these reads are not documented. */
function recordReadBack(fields: string[], find: (search: SearchContext) => Promise<unknown>): ReadBackRule {
  return {
    id: ({ params }) => params.address,
    async check(look) {
      const record = await find(look);
      if (isObject(record) && !fields.some((field) => field in record)) {
        return { is: 'unverifiable', why: "the read's reply shows none of the fields" };
      }
      return compareEdit(look.sent, record, fields);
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
