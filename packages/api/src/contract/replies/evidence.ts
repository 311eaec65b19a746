import * as z from "zod";
import { packedItemSchema } from "#core/archives/items";
import { RETAINED } from "#core/retention/retention";
import { pageOf, time } from "./common.ts";

export const checkpointView = z
  .object({
    digest: z.string(),
    at: time.describe("When it was first taken. While nothing changes, the digest stays the same"),
    headCount: z.int(),
  })
  .meta({ id: "Checkpoint" });
export type CheckpointView = z.infer<typeof checkpointView>;

export const archivePageView = pageOf(packedItemSchema).meta({ id: "ArchivePage" });
export type ArchivePageView = z.infer<typeof archivePageView>;

export const rebuildView = z
  .object({
    finished: z.boolean(),
    startedAt: time,
    finishedAt: time.nullable(),
    done: z.int().describe("How many calendars it has been through"),
    damaged: z.array(z.string()).describe("Up to 20 calendars of which it had to leave a version out"),
  })
  .meta({ id: "Rebuild" });
export type RebuildView = z.infer<typeof rebuildView>;

export const retentionView = z
  .object({
    keptSince: time.nullable().describe("History from before this time is no longer kept"),
    periods: z.array(
      z.object({
        kind: z.enum(RETAINED),
        days: z.int(),
        before: time.describe("What is older than this goes"),
        from: time.nullable().describe("For a new or shorter period: when removal begins"),
        count: z.int().nullable().describe("How many records will go then, once they have been counted"),
      }),
    ),
    summary: z.array(z.string()).describe("The same in sentences"),
  })
  .meta({ id: "Retention" });
export type RetentionView = z.infer<typeof retentionView>;
