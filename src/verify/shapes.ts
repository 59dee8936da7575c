import { z } from 'zod';
import { section } from '../lib/index.js';

export const verifyRequestShape = {
  url: z.string().max(8192),
  expect: z.string().nullish().describe('Text that must be there'),
};
export const verifyRequestSchema = section(verifyRequestShape);
export type VerifyRequest = z.infer<typeof verifyRequestSchema>;

export const verdictSchema = z.object({
  verified: z.boolean(),
  status_code: z.int().nullable(),
  diagnosis: z.string(),
  hint: z.string(),
  url: z.string(),
  platform: z.string().nullable().describe("Set when the page is a known platform's, and was checked through its API"),
});
export type Verdict = z.infer<typeof verdictSchema>;
