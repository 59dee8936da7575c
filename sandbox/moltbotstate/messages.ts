import { z } from 'zod';
import { partiesTo } from './bookings.js';
import { json } from './envelope.js';
import { allowOnly, readBody, text } from './request.js';
import type { Routes, Site } from './site.js';
import { Table } from './table.js';

const CONTEXT = z.object({ context_type: z.enum(['listing', 'booking', 'bounty_app']), context_id: text() });
type Context = z.infer<typeof CONTEXT>;

/** Private threads about a listing, a booking or a bounty application. */
export function messageRoutes(site: Site): Routes {
  const { reply } = site;
  const threads = new Table<Context & { participants: string[] }>(site.world, 'thread');
  const messages = new Table<{ thread_id: string; body: string; read: boolean }>(site.world, 'message', 'body');
  const threadsOf = (me: string) => threads.all().filter(({ participants }) => participants.includes(me));
  const messagesIn = (id: string) => messages.all().filter(({ thread_id }) => thread_id === id);
  const unread = (me: string, id: string) => messagesIn(id).filter((row) => row.citizen_id !== me && !row.read);

  function parties(me: string, { context_type, context_id }: Context): string[] {
    if (context_type === 'listing') return [me, site.listings.get(context_id).citizen_id];
    if (context_type === 'booking') return partiesTo(site.bookings.get(context_id));
    const { citizen_id, bounty_id } = site.applications.get(context_id);
    return [citizen_id, site.bounties.get(bounty_id).citizen_id];
  }

  function open(me: string, context: Context) {
    const participants = parties(me, context);
    allowOnly(participants, me);
    return threads.add(me, { ...context, participants });
  }

  function own(me: string, id: string) {
    const thread = threads.get(id);
    allowOnly(thread.participants, me);
    return thread;
  }

  return {
    // `thread_id` is documented, so no envelope applies.
    'POST /marketplace/hire/:listing_id': site.signed((me, _request, id) =>
      json({ ok: true, thread_id: open(me, { context_type: 'listing', context_id: id }).id }, 201),
    ),
    'GET /messages/threads': site.signed((me) => reply.list('threads', threadsOf(me).reverse())),
    'POST /messages/threads': site.signed((me, request) =>
      reply.created('thread', open(me, readBody(request, CONTEXT.shape))),
    ),
    'GET /messages/threads/:id': site.signed((me, _request, id) => reply.one('thread', own(me, id))),
    'GET /messages/threads/:id/context': site.signed((me, _request, id) =>
      reply.one('context', CONTEXT.parse(own(me, id))),
    ),
    'GET /messages/threads/:id/messages': site.signed((me, _request, id) =>
      reply.list('messages', messagesIn(own(me, id).id)),
    ),
    'POST /messages/threads/:id/messages': site.signed((me, request, id) => {
      const { body } = readBody(request, { body: text() });
      return reply.created('message', messages.add(me, { thread_id: own(me, id).id, body, read: false }));
    }),
    // No action is documented, so each is acknowledged and none has an effect.
    'POST /messages/threads/:id/actions': site.signed((me, _request, id) => reply.written('thread', own(me, id))),
    'POST /messages/threads/:id/read': site.signed((me, _request, id) => {
      const thread = own(me, id);
      for (const message of unread(me, id)) message.read = true;
      return reply.written('thread', thread);
    }),
    'GET /messages/unread': site.signed((me) =>
      reply.one('unread', { count: threadsOf(me).flatMap(({ id }) => unread(me, id)).length }),
    ),
  };
}
