import * as z from "zod";

/** A problem that has ended. `part` is `downtime` if `serve` was not running. Times are epoch milliseconds. */
export const blindTimeSchema = z.object({
  id: z.string(),
  part: z.string(),
  since: z.number(),
  until: z.number(),
  revision: z.int(),
});
export type BlindTime = z.infer<typeof blindTimeSchema>;
