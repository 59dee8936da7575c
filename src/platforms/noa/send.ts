import { createHash } from 'node:crypto';
import { z } from 'zod';
import { jsonRequest, parseOwnReply, path, sessionAs } from '../../kit/index.js';
import type { ComposedRequest, Problem, Reply, RouteContext, UpstreamRequest } from '../../kit/index.js';
import { Refusal, stringAt, type JsonObject } from '../../lib/index.js';
import { NoaSession } from './session.js';
import { FIELD, LATER_FIELD, linesOf, signLine, WINDOW } from './transcript.js';

/** A whole event may have 65,536 bytes. The rest is for the signatures and what the homeserver adds. */
const MAX_CONTENT_BYTES = 63_000;
const TRANSACTION_PREFIX = /("transaction_id"\s*:\s*")postern[\da-f]{16}\./g;

export const roomPath = (room: string | undefined): string => path`/_matrix/client/v3/rooms/${room}`;

export const eventPage = z.object({
  chunk: z.array(z.unknown()),
  start: z.string().optional(),
  end: z.string().optional(),
});

export function messageProblems(content: JsonObject): Problem[] {
  if (/\p{Cs}/u.test(stringAt(content, 'body') ?? '')) {
    const message = '"body" holds half an emoji, which cannot be signed';
    return [{ field: 'body', message, hint: 'Cut text between characters.' }];
  }
  const size = Buffer.byteLength(JSON.stringify(content));
  if (size <= MAX_CONTENT_BYTES) return [];
  const message = `The message has ${size} bytes, and the limit is ${MAX_CONTENT_BYTES}`;
  return [{ field: 'body', message, hint: 'Split it.' }];
}

/**
 * All callers share one Matrix device, on which a reused transaction id returns the first event whatever the body.
 * So the id is prefixed with a hash of the caller and the content. A true resend still gets the same id.
 */
function prefixTransactionId({ request, params, caller, json }: RouteContext): UpstreamRequest {
  const prefix = createHash('sha256')
    .update(JSON.stringify([caller, json]))
    .digest('hex')
    .slice(0, 16);
  const id = `postern${prefix}.${params.txn ?? ''}`;
  return { ...request, path: roomPath(params.room) + path`/send/${params.type ?? 'm.room.message'}/${id}` };
}

/** Removes that prefix from a reply: clients recognise the echo of their own event by the id that they gave it. */
export function restoreTransactionIds(reply: Reply): Reply {
  if (!reply.body.includes('"postern')) return reply;
  return { ...reply, body: Buffer.from(reply.body.toString('latin1').replace(TRANSACTION_PREFIX, '$1'), 'latin1') };
}

/** Event types that hold no text, or are already encrypted. */
const NOT_PLAIN_TEXT = ['m.room.encrypted', 'm.reaction', 'm.room.redaction'];

export async function composeEvent(context: RouteContext): Promise<ComposedRequest> {
  const { json, params, force, send } = context;
  const request = prefixTransactionId(context);
  const room = roomPath(params.room);
  const call = { name: 'The homeserver', what: 'read of the room' };
  const note = { transaction: decodeURIComponent(request.path.slice(request.path.lastIndexOf('/') + 1)) };

  if (NOT_PLAIN_TEXT.includes(params.type ?? '')) return { request };

  const encryption = await send(jsonRequest('GET', `${room}/state/m.room.encryption`));
  // An account that may not read the room may not write to it either, so the homeserver's 403 is passed on.
  if (encryption.status === 403) return { send: () => Promise.resolve(encryption) };
  if (encryption.status !== 404) {
    parseOwnReply(encryption, z.object({}), call);
    if (!force) throw encryptedRoom();
  }
  const isTextMessage = params.type === undefined && json.msgtype === 'm.text';
  if (!isTextMessage) return { request, note };

  const page = parseOwnReply(await send(jsonRequest('GET', `${room}/messages?dir=b&limit=${WINDOW}`)), eventPage, call);
  const session = sessionAs(NoaSession, context);
  const line = { sender: await session.userId(), body: stringAt(json, 'body') ?? '' };
  const signatures = await signLine((text) => session.signTranscript(text), linesOf(page.chunk.toReversed()), line);
  const content = { ...json, [LATER_FIELD]: undefined, [FIELD]: signatures };
  return {
    request: { ...request, body: Buffer.from(JSON.stringify(content)) },
    note: { ...note, signatures, sender: line.sender },
  };
}

const encryptedRoom = () =>
  new Refusal(
    'CONTENT_WOULD_CHANGE',
    'The room is encrypted, and Postern would put this message in it as plain text. Nothing was sent.',
    'Use another room. If the homeserver may see the text, add the header "Postern-Force: true".',
  );
