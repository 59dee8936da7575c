import { setImmediate as yieldToEventLoop } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import { isSignedBy, jsonRequest, queryOf, type Reply, type RouteContext } from '../../kit/index.js';
import { at, isObject, parseJson, stringAt } from '../../lib/index.js';
import { eventPage, restoreTransactionIds, roomPath } from './send.js';
import { addressIn, FIELD, isSignedOver, LATER_FIELD, linesOf, transcript, WINDOW } from './transcript.js';
import type { Verdict } from './transcript.js';

/** How many events an honest sender may have missed, because they arrived between its read of the room and its send. */
const MAX_MISSED = 3;
const MAX_PAGES = 4;
/** Filter options that drop no events. */
const LOSSLESS_FILTERS = ['lazy_load_members', 'include_redundant_members', 'unread_thread_notifications'];

/** Recovering a signer takes milliseconds, and agents read the same messages again and again. */
const validCache = new LRUCache<string, true>({ max: 10_000 });

const VERDICT_FIELDS = {
  VALID: { signed: true, valid: true },
  INVALID: { signed: true, valid: false },
  UNVERIFIABLE: { signed: true, valid: null },
  UNSIGNED: { signed: false, valid: null },
};

/** Adds `accountability` to each message in a reply to `/messages`. */
export async function annotate(given: Reply, context: RouteContext): Promise<Reply> {
  const reply = restoreTransactionIds(given);
  const json = reply.status === 200 ? parseJson(reply.body) : undefined;
  const page = eventPage.safeParse(json).data;
  if (!page) return reply;
  const query = queryOf(context.request.path);
  const isBackwards = query.get('dir') !== 'f';
  const events = isBackwards ? page.chunk.toReversed() : page.chunk;
  const filter = parseJson(query.get('filter') ?? '{}');
  const dropsEvents = ([key, value]: [string, unknown]) => !LOSSLESS_FILTERS.includes(key) && !isEmpty(value);
  const hasGaps = !isObject(filter) || Object.entries(filter).some(dropsEvents);

  // The token for the events before this page. A backwards page that stops at a "to" token has no "end".
  let from: string | undefined;
  if (isBackwards) from = page.end ?? query.get('to') ?? undefined;
  else if (query.has('from')) from = page.start;
  const earlier = events.some(signaturesOf) ? await readEarlier(context, from) : { events: [], isComplete: false };
  for (const [index, event] of events.entries()) {
    if (!isObject(event) || event.type !== 'm.room.message') continue;
    const status = await verdict(event, [...earlier.events, ...events.slice(0, index)], earlier.isComplete, hasGaps);
    event.accountability = { status, ...VERDICT_FIELDS[status] };
  }
  return { ...reply, headers: { ...reply.headers, etag: undefined }, body: Buffer.from(JSON.stringify(json)) };
}

const isEmpty = (value: unknown) => value === null || (Array.isArray(value) && value.length === 0);

/** The events before the page, oldest first: enough to verify its oldest message, if the room has that many. */
async function readEarlier({ send, params }: RouteContext, start: string | undefined) {
  const events: unknown[] = [];
  let from = start;
  for (let pages = 0; from !== undefined && events.length < WINDOW + MAX_MISSED && pages < MAX_PAGES; pages++) {
    const address = `${roomPath(params.room)}/messages?dir=b&limit=${WINDOW + MAX_MISSED}&from=${encodeURIComponent(from)}`;
    const reply = await send(jsonRequest('GET', address)).catch(() => undefined);
    const page = reply?.status === 200 ? eventPage.safeParse(parseJson(reply.body)).data : undefined;
    if (!page) break;
    events.unshift(...page.chunk.toReversed());
    from = page.end;
  }
  return { events, isComplete: from === undefined };
}

function signaturesOf(event: unknown): unknown {
  const content = at(event, 'content');
  return isObject(content)
    ? [content[FIELD], content[LATER_FIELD]].find((field) => at(field, 'with_reply'))
    : undefined;
}

/** Encrypted or redacted. */
const isUnreadable = (event: unknown) =>
  at(event, 'type') === 'm.room.encrypted' || (at(event, 'type') === 'm.room.message' && !at(event, 'content.msgtype'));

/** `before` holds the earlier events that were read, and `isComplete` says that the homeserver shows no older ones. */
async function verdict(event: unknown, before: unknown[], isComplete: boolean, hasGaps: boolean): Promise<Verdict> {
  const [line] = linesOf([event]);
  const signatures = signaturesOf(event);
  if (!line || !signatures) return 'UNSIGNED';
  const address = addressIn(line.sender);
  if (address === undefined) return 'UNVERIFIABLE';
  const key = JSON.stringify([stringAt(event, 'event_id'), line.sender, line.body, signatures]);
  if (validCache.has(key)) return 'VALID';

  // Nothing records which events the sender signed, so each window that an honest sender may have used is tried.
  const windows = Array.from({ length: MAX_MISSED + 1 }, (_, missed) =>
    before.slice(0, Math.max(0, before.length - missed)).slice(-WINDOW),
  );
  const histories = new Map([...windows, before].map(linesOf).map((lines) => [transcript(lines), lines]));
  for (const history of histories.values()) {
    await yieldToEventLoop();
    if (!(await isSignedOver(address, history, line, signatures))) continue;
    if (key.length < 4000) validCache.set(key, true);
    return 'VALID';
  }

  const replyOnly = at(signatures, 'reply_only');
  if (replyOnly) return (await isSignedBy(address, transcript([line]), replyOnly)) ? 'UNVERIFIABLE' : 'INVALID';
  // A mismatch proves the signature invalid only if Postern has seen every event that the sender can have signed.
  const hasUnreadable = before.slice(-WINDOW - MAX_MISSED).some(isUnreadable);
  // A homeserver also ends the history where the reader's access ends, so the room's start needs its own evidence.
  const firstSignatures = signaturesOf([...before, event].find((other) => linesOf([other]).length > 0));
  const startsConversation = firstSignatures !== undefined && !at(firstSignatures, 'prev_conv');
  const isFromStart = isComplete && (startsConversation || at(before[0], 'type') === 'm.room.create');
  const hasFullWindow = isFromStart || before.length >= WINDOW + MAX_MISSED;
  return hasFullWindow && !hasGaps && !hasUnreadable ? 'INVALID' : 'UNVERIFIABLE';
}
