import { z } from 'zod';

export const configStatusSchema = z
  .object({
    error: z.string().optional().describe('Why the file cannot be used as it now is. The old policy stays in force'),
    restart_needed: z
      .array(z.string())
      .optional()
      .describe('The keys whose new values take effect only after a restart'),
    warnings: z.array(z.string()).optional().describe('Policy rules that have no effect'),
  })
  .describe('Present only when the config needs the operator');
export type ConfigStatus = z.infer<typeof configStatusSchema>;
