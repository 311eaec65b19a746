import * as z from "zod";
import { hopSchema } from "#core/selftest/selftest";
import { time } from "./common.ts";

const problemView = z.object({
  part: z
    .string()
    .describe(
      "google, credentials, discovery, attribution, people, groups, listings, schedule or destination:<name>",
    ),
  since: time,
  error: z.string(),
  summary: z.string().describe("What it means, in a sentence"),
});

export const healthView = z
  .object({ ok: z.boolean(), problems: z.array(problemView) })
  .meta({ id: "Health" });
export type HealthView = z.infer<typeof healthView>;

export const selftestView = z
  .object({ id: z.string(), calendarId: z.string(), finished: z.boolean(), hops: z.array(hopSchema) })
  .meta({ id: "Selftest" });
export type SelftestView = z.infer<typeof selftestView>;
