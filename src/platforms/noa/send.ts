import { createHash } from 'node:crypto';
import { z } from 'zod';
import { parseOwnReply } from '../../kit/auth/own-call.js';
import { sessionAs } from '../../kit/auth/session.js';
import type { Problem } from '../../kit/body.js';
import { jsonRequest, type Reply, type UpstreamRequest } from '../../kit/http.js';
import { path } from '../../kit/read-back/compare.js';
import type { ComposedRequest, RouteContext } from '../../kit/route.js';
import { Refusal } from '../../lib/errors.js';
import { stringAt, type JsonObject } from '../../lib/json.js';
import { NoaSession } from './session.js';
import { FIELD, LATER_FIELD, linesOf, signLine, WINDOW } from './transcript.js';

/** A whole event may have 65,536 bytes. The rest is for the signatures and what the homeserver adds. */
const MAX_CONTENT_BYTES = 63_000;
const OWN_PREFIX = /("transaction_id"\s*:\s*")postern[\da-f]{16}\./g;

export const roomPath = (room: string | undefined): string => path`/_matrix/client/v3/rooms/${room}`;

export const eventPage = z.object({
  chunk: z.array(z.unknown()),
  start: z.string().optional(),
  end: z.string().optional(),
});

export function messageProblems(content: JsonObject): Problem[] {
  if (/\p{Cs}/u.test(stringAt(content, 'body') ?? '')) {
    return [
      {
        field: 'body',
        message: '"body" holds half an emoji, which cannot be signed',
        hint: 'Cut text between characters.',
      },
    ];
  }
  const size = Buffer.byteLength(JSON.stringify(content));
  if (size <= MAX_CONTENT_BYTES) return [];
  return [
    {
      field: 'body',
      message: `The message has ${size} bytes, and the limit is ${MAX_CONTENT_BYTES}`,
      hint: 'Split it.',
    },
  ];
}

/**
 * All callers share one device, where the same transaction id gives back the first event whatever the body. So the
 * caller and the content go into the id. A true resend still gets the same one.
 */
function withOwnTransaction({ request, params, caller, json }: RouteContext): UpstreamRequest {
  const prefix = createHash('sha256')
    .update(JSON.stringify([caller, json]))
    .digest('hex')
    .slice(0, 16);
  const id = `postern${prefix}.${params.txn ?? ''}`;
  return { ...request, path: roomPath(params.room) + path`/send/${params.type ?? 'm.room.message'}/${id}` };
}

/** Clients know the echo of their own event by the id that they gave it. */
export function withCallersTransactions(reply: Reply): Reply {
  if (!reply.body.includes('"postern')) return reply;
  return { ...reply, body: Buffer.from(reply.body.toString('latin1').replace(OWN_PREFIX, '$1'), 'latin1') };
}

/** These hold no text, or are encrypted already. */
const NOT_PLAIN_TEXT = ['m.room.encrypted', 'm.reaction', 'm.room.redaction'];

export async function composeEvent(task: RouteContext): Promise<ComposedRequest> {
  const { json, params, force, send: ask } = task;
  const [request, room] = [withOwnTransaction(task), roomPath(params.room)];
  const call = { name: 'The homeserver', what: 'read of the room' };
  const note = { transaction: decodeURIComponent(request.path.slice(request.path.lastIndexOf('/') + 1)) };

  if (NOT_PLAIN_TEXT.includes(params.type ?? '')) return { request };

  const encryption = await ask(jsonRequest('GET', `${room}/state/m.room.encryption`));
  // One who may not read the room may not write to it, and this is the homeserver's own way to say so.
  if (encryption.status === 403) return { send: () => Promise.resolve(encryption) };
  if (encryption.status !== 404) {
    parseOwnReply(encryption, z.object({}), call);
    if (!force) throw encrypted();
  }
  if (params.type !== undefined || json.msgtype !== 'm.text') return { request, note };

  const page = parseOwnReply(await ask(jsonRequest('GET', `${room}/messages?dir=b&limit=${WINDOW}`)), eventPage, call);
  const session = sessionAs(NoaSession, task);
  const line = { sender: await session.userId(), body: stringAt(json, 'body') ?? '' };
  const signatures = await signLine((text) => session.signTranscript(text), linesOf(page.chunk.toReversed()), line);
  const content = { ...json, [LATER_FIELD]: undefined, [FIELD]: signatures };
  return {
    request: { ...request, body: Buffer.from(JSON.stringify(content)) },
    note: { ...note, signatures, sender: line.sender },
  };
}

const encrypted = () =>
  new Refusal(
    'CONTENT_WOULD_CHANGE',
    'The room is encrypted, and Postern would put this message in it as plain text. Nothing was sent.',
    'Use another room. If the homeserver may see the text, add the header "Postern-Force: true".',
  );
