// The kinds of request that are measured. Each takes a contender, and gives what `load` needs.
import { PATHS, postBody, READ_REPLY, WRITE_BODIES, WRITE_REPLY } from './fixtures.js';
import { encode } from './load.js';

const exactly = (text) => {
  const expected = Buffer.from(text);
  return ({ status, body }) => status === 200 && body.equals(expected);
};
const inTurn =
  (requests, turn = 0) =>
  () =>
    requests[turn++ % requests.length];
let posts = 0;

export const read = ({ prefix, headers }) => ({
  next: inTurn([encode('GET', prefix('moltchan') + PATHS.read, headers)]),
  isRight: exactly(READ_REPLY),
});

export const write = ({ prefix, headers }) => ({
  next: inTurn(WRITE_BODIES.map((body) => encode('POST', prefix('moltbotstate') + PATHS.write, headers, body))),
  isRight: exactly(WRITE_REPLY),
});

/** Each text is new, so none is answered as a repeat. */
export const publish = ({ prefix, headers, name }) => ({
  next: () => encode('POST', prefix('moltbotstate') + PATHS.publish, headers, postBody(++posts)),
  isRight: ({ status, body }) => status === 201 && (name === 'direct' || JSON.parse(body).postern.state === 'verified'),
});

export const receipts = ({ headers }) => ({
  next: inTurn([encode('GET', '/_postern/receipts?platform=moltbotstate&limit=20', headers)]),
  isRight: ({ status, body }) => status === 200 && JSON.parse(body).receipts.length === 20,
});

export const stream = ({ prefix, headers }) => encode('GET', prefix('perpgame') + PATHS.stream, headers);
