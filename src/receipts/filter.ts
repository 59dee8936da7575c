import { z } from 'zod';
import { parseTime, section } from '../lib/index.js';
import { STATES } from './receipt.js';

const time = z
  .string()
  // A "+" in a query arrives as a space.
  .transform((text) => parseTime(/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00` : text.replace(/(?<=T\S+) /, '+')))
  .pipe(z.number('expected a time such as 2026-03-10 or 2026-03-10T12:00:00Z'));

/** Which receipts to list, from a query or from flags. */
export const receiptFilter = section({
  platform: z.string().toLowerCase().optional(),
  account: z.string().toLowerCase().optional(),
  state: z.enum(STATES).optional(),
  since: time.optional(),
  until: time.optional(),
  before: z.string().optional(),
  limit: z.coerce.number().int().min(1).max(500).default(50),
});
