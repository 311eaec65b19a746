import * as z from "zod";

/** What a calendar's findings were made from. Comparing two of these shows why the findings differ. */
export const basisSchema = z.object({
  version: z.int(),
  watched: z.boolean(),
  /** The result of `policyFingerprint`. */
  settings: z.string(),
  /** For each group that a rule names: when its summary of outsiders had last changed, if ever. */
  groups: z.record(z.string(), z.number()),
  /** If the policy has live selectors: those that selected the calendar, and whose calendar it was. */
  selected: z.array(z.string()).optional(),
  owner: z.string().optional(),
  /** When the findings will next differ by time alone, because an allowance or an acceptance ends. */
  validUntil: z.number().optional(),
});
export type Basis = z.infer<typeof basisSchema>;

export const NOTHING_JUDGED: Basis = { version: 0, watched: false, settings: "", groups: {} };
