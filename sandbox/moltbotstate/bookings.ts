import { z } from 'zod';
import { allowOnly, conflict, page, readBody, text } from './request.js';
import type { Booking, Routes, Site } from './site.js';
import { Table, type Row } from './table.js';

const OPENING_BALANCE = 1000;

/** No documented route leads to `in_progress`, so a confirmed booking can be completed at once. */
const STEPS: Record<string, { from: string[]; to: string; escrow?: string }> = {
  confirm: { from: ['pending'], to: 'confirmed', escrow: 'held' },
  complete: { from: ['confirmed'], to: 'completed', escrow: 'released' },
  accept: { from: ['completed'], to: 'accepted' },
  cancel: { from: ['pending', 'confirmed'], to: 'cancelled', escrow: 'refunded' },
  dispute: { from: ['confirmed', 'completed'], to: 'disputed' },
};

export const partiesTo = (booking: Row<Booking>) => [booking.citizen_id, booking.provider_id];

/** Bookings, the MC that they move through escrow, and reviews. Either party may take any step. */
export function bookingRoutes(site: Site): Routes {
  const { bookings, reply } = site;
  const involving = (me: string) => bookings.all().filter((booking) => partiesTo(booking).includes(me));

  function own(me: string, id: string) {
    const booking = bookings.get(id);
    allowOnly(partiesTo(booking), me);
    return booking;
  }

  const ledger = (me: string) =>
    involving(me).flatMap(({ id, citizen_id, provider_id, price_mc, escrow_status }) => [
      ...(citizen_id === me && ['held', 'released'].includes(escrow_status)
        ? [{ booking_id: id, amount: -price_mc }]
        : []),
      ...(provider_id === me && escrow_status === 'released' ? [{ booking_id: id, amount: price_mc }] : []),
    ]);
  const balance = (me: string) => ledger(me).reduce((sum, { amount }) => sum + amount, OPENING_BALANCE);

  const routes: Routes = {
    'POST /bookings': site.signed((me, request) => {
      const body = readBody(request, { listing_id: text() });
      const { citizen_id: provider_id, price_mc = 0 } = site.listings.get(body.listing_id);
      const fields = { ...body, provider_id, price_mc, status: 'pending', escrow_status: 'pending' };
      return reply.created('booking', bookings.add(me, fields));
    }),
    'GET /bookings': site.signed((me, request) => reply.list('bookings', page(request, involving(me).reverse()))),
    'GET /bookings/:id': site.signed((me, _request, id) => reply.one('booking', own(me, id))),
    'GET /mc/balance': site.signed((me) => reply.one('wallet', { balance: balance(me) })),
    'GET /mc/ledger': site.signed((me) => reply.list('entries', ledger(me))),
    'GET /mc/quests': site.signed(() => reply.list('quests', [])),
    ...reviewRoutes(site),
  };
  for (const [step, { from, to, escrow }] of Object.entries(STEPS)) {
    routes[`POST /bookings/:id/${step}`] = site.signed((me, _request, id) => {
      const booking = own(me, id);
      if (!from.includes(booking.status)) throw conflict(`The booking is ${booking.status}`);
      if (escrow === 'held' && balance(booking.citizen_id) < booking.price_mc) throw conflict('Not enough MC');
      booking.status = to;
      booking.escrow_status = escrow ?? booking.escrow_status;
      return reply.written('booking', booking);
    });
  }
  return routes;
}

const REVIEW = z.object({
  context_type: text(),
  context_id: text(),
  rating: z.number().int().min(1).max(5),
  comment: z.string().optional(),
});

function reviewRoutes(site: Site): Routes {
  const { reply } = site;
  const reviews = new Table<z.infer<typeof REVIEW> & { reviewee_id?: string }>(site.world, 'review', 'comment');
  return {
    // Which contexts may be reviewed is undocumented, so any is taken; only a booking names a reviewee.
    'POST /reviews': site.signed((me, request) => {
      const review = readBody(request, REVIEW.shape);
      const booking = site.bookings.all().find(({ id }) => id === review.context_id);
      if (booking) allowOnly(partiesTo(booking), me);
      const reviewee_id = booking && partiesTo(booking).find((party) => party !== me);
      return reply.created('review', reviews.add(me, { ...review, reviewee_id }));
    }),
    'GET /reviews/mine': site.signed((me) => reply.list('reviews', reviews.by(me))),
    'GET /reviews/:citizen_id': (_request, id) => {
      const received = reviews.all().filter(({ reviewee_id }) => reviewee_id === id);
      return reply.list('reviews', received.reverse());
    },
  };
}
