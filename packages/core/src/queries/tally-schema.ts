import * as z from "zod";

const counts = z.record(z.string(), z.int());
export type Counts = z.infer<typeof counts>;

/** The counts that one calendar, or a set of calendars, adds to the overview. */
export const tallySchema = z
  .object({
    /** Calendars, by state, or by state and reason with a space between. */
    coverage: counts,
    /** Open findings, by severity. */
    findings: counts,
    /** Changes, by UTC day. */
    days: counts,
    /** Rules, by outside domain. */
    domains: counts,
  })
  .partial();
export type Tally = z.infer<typeof tallySchema>;
