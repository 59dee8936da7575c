import { setImmediate as breathe } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { isSignedBy } from '../../kit/auth/wallet.js';
import { jsonRequest, type Reply } from '../../kit/http.js';
import { queryOf } from '../../kit/query.js';
import type { RouteContext } from '../../kit/route.js';
import { at, isObject, parseJson, stringAt } from '../../lib/json.js';
import { eventPage, roomPath, withCallersTransactions } from './send.js';
import {
  addressIn,
  FIELD,
  isSignedOver,
  LATER_FIELD,
  linesOf,
  transcript,
  WINDOW,
  type Verdict,
} from './transcript.js';

/** How many events may have landed between an honest sender's read of the room and its send. */
const RACE = 3;
const MOST_PAGES = 4;
/** Filters that leave every event in. */
const HARMLESS = ['lazy_load_members', 'include_redundant_members', 'unread_thread_notifications'];

/** Recovering a signer takes milliseconds, and agents read the same messages again and again. */
const provenValid = new LRUCache<string, true>({ max: 10_000 });

const SHAPES = {
  VALID: { signed: true, valid: true },
  INVALID: { signed: true, valid: false },
  UNVERIFIABLE: { signed: true, valid: null },
  UNSIGNED: { signed: false, valid: null },
};

/** Adds `accountability` to each message in a reply to `/messages`. */
export async function annotate(given: Reply, task: RouteContext): Promise<Reply> {
  const reply = withCallersTransactions(given);
  const json = reply.status === 200 ? parseJson(reply.body) : undefined;
  const page = eventPage.safeParse(json).data;
  if (!page) return reply;
  const query = queryOf(task.request.path);
  const isBackwards = query.get('dir') !== 'f';
  const events = isBackwards ? page.chunk.toReversed() : page.chunk;
  const filter = parseJson(query.get('filter') ?? '{}');
  const hasGaps =
    !isObject(filter) || Object.entries(filter).some(([key, value]) => !HARMLESS.includes(key) && !isEmpty(value));

  // A page that stops at a "to" token has no "end" either.
  const from = isBackwards ? (page.end ?? query.get('to') ?? undefined) : query.has('from') ? page.start : undefined;
  const earlier = events.some(signaturesOf) ? await readEarlier(task, from) : { events: [], isWhole: false };
  for (const [index, event] of events.entries()) {
    if (!isObject(event) || event.type !== 'm.room.message') continue;
    const status = await verdict(event, [...earlier.events, ...events.slice(0, index)], earlier.isWhole, hasGaps);
    event.accountability = { status, ...SHAPES[status] };
  }
  return { ...reply, headers: { ...reply.headers, etag: undefined }, body: Buffer.from(JSON.stringify(json)) };
}

const isEmpty = (value: unknown) => value === null || (Array.isArray(value) && value.length === 0);

/** What came before the page, oldest first: enough for its oldest message, if the room has that much. */
async function readEarlier({ send: ask, params }: RouteContext, start: string | undefined) {
  const events: unknown[] = [];
  let from = start;
  for (let pages = 0; from !== undefined && events.length < WINDOW + RACE && pages < MOST_PAGES; pages++) {
    const address = `${roomPath(params.room)}/messages?dir=b&limit=${WINDOW + RACE}&from=${encodeURIComponent(from)}`;
    const reply = await ask(jsonRequest('GET', address)).catch(() => undefined);
    const page = reply?.status === 200 ? eventPage.safeParse(parseJson(reply.body)).data : undefined;
    if (!page) break;
    events.unshift(...page.chunk.toReversed());
    from = page.end;
  }
  return { events, isWhole: from === undefined };
}

function signaturesOf(event: unknown): unknown {
  const content = at(event, 'content');
  return isObject(content)
    ? [content[FIELD], content[LATER_FIELD]].find((field) => at(field, 'with_reply'))
    : undefined;
}

/** `before` is every event before it that is at hand, and `isWhole` whether that goes back to the room's start. */
async function verdict(event: unknown, before: unknown[], isWhole: boolean, hasGaps: boolean): Promise<Verdict> {
  const [[line], signatures] = [linesOf([event]), signaturesOf(event)];
  if (!line || !signatures) return 'UNSIGNED';
  const address = addressIn(line.sender);
  if (address === undefined) return 'UNVERIFIABLE';
  const key = JSON.stringify([stringAt(event, 'event_id'), line.sender, line.body, signatures]);
  if (provenValid.has(key)) return 'VALID';

  // The window that was signed is recorded nowhere, so each that an honest sender may have used is tried.
  const windows = Array.from({ length: RACE + 1 }, (_, missed) =>
    before.slice(0, Math.max(0, before.length - missed)).slice(-WINDOW),
  );
  const histories = new Map([...windows, before].map(linesOf).map((lines) => [transcript(lines), lines]));
  for (const history of histories.values()) {
    await breathe();
    if (!(await isSignedOver(address, history, line, signatures))) continue;
    if (key.length < 4000) provenValid.set(key, true);
    return 'VALID';
  }

  const alone = at(signatures, 'reply_only');
  if (alone) return (await isSignedBy(address, transcript([line]), alone)) ? 'UNVERIFIABLE' : 'INVALID';
  const isHidden = (other: unknown) =>
    at(other, 'type') === 'm.room.encrypted' ||
    (at(other, 'type') === 'm.room.message' && !at(other, 'content.msgtype'));
  // A homeserver also ends the history where the reader may see no further.
  const first = [...before, event].find((other) => linesOf([other]).length > 0);
  const opens = signaturesOf(first) !== undefined && !at(signaturesOf(first), 'prev_conv');
  const isFromStart = isWhole && (opens || at(before[0], 'type') === 'm.room.create');
  const isKnown =
    !hasGaps && (isFromStart || before.length >= WINDOW + RACE) && !before.slice(-WINDOW - RACE).some(isHidden);
  return isKnown ? 'INVALID' : 'UNVERIFIABLE';
}
