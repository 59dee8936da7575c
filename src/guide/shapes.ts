import { z } from 'zod';
import { slotSchema } from '../accounts/status.js';
import { receiptSchema } from '../receipts/index.js';

const account = z.object({ platform: z.string(), account: z.string(), state: z.string(), base_url: z.string() });
export type GuideAccount = z.infer<typeof account>;

const common = {
  rules: z.array(z.string()),
  accounts: z.array(account).describe('Those that this caller may use'),
  more_accounts: z.int().describe('How many are left out. The status lists all'),
  unsettled: z
    .array(
      receiptSchema
        .pick({ id: true, state: true, platform: true, account: true, action: true, send_at: true })
        .extend({ starts: z.string().optional().describe('The start of its text, or else its path') }),
    )
    .describe("This caller's latest writes whose fate is still open"),
  has_more_unsettled: z.boolean(),
};

const action = z.object({
  does: z.string(),
  method: z.string(),
  url: z.string(),
  body: z.record(z.string(), z.unknown()).optional(),
  curl: z.string(),
  fields: z.array(z.string()).describe("The rules for the body's fields"),
  limits: z.array(z.string()),
  policy: z.enum(['allow', 'hold', 'deny']).describe('What this caller would meet'),
  slot: slotSchema.optional().describe('The first that the queued writes leave free. Absent without an account'),
  queued: z.int().optional().describe('Writes in the outbox that compete for its slots'),
});
export type GuideAction = z.infer<typeof action>;

export const overviewSchema = z.object({
  base_url: z.string(),
  ...common,
  platforms: z.array(z.string()).describe('The id of every platform, with an account or without'),
});
export type Overview = z.infer<typeof overviewSchema>;

export const platformGuideSchema = z.object({
  platform: z.string(),
  name: z.string(),
  base_url: z.string().describe('The examples use this one'),
  ...common,
  actions: z.array(action),
  other_routes: z.array(z.string()),
  traps: z.array(z.string()),
});
export type PlatformGuide = z.infer<typeof platformGuideSchema>;
